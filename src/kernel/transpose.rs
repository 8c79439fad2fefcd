//! Between a vector's worth of lanes that each have `M` modes side by side, and one row for each mode.

use super::simd::{Lane, VECTOR, unrolled};
use fearless_simd::{ExtractToken, Select, Simd, SimdBase, SimdMask};

/// The most modes that are transposed in registers.
pub(super) const MOST_MODES: usize = 5;

/// From `[lane][mode]` to `[mode][lane]`, with the lanes in an order that [`join`] undoes.
#[inline(always)]
pub(super) fn split<S: Simd, T: Lane, const M: usize>(vectors: [T::Vector<S>; M]) -> [T::Vector<S>; M] {
    let mut rows = vectors;
    if M.is_power_of_two() {
        for _ in 0..M.ilog2() {
            let before = rows;
            for i in 0..M / 2 {
                (rows[i], rows[M / 2 + i]) = before[2 * i].deinterleave(before[2 * i + 1]);
            }
        }
        return rows;
    }
    // With M odd, a mode has each position in just one vector. Lane l is at position l·M + mode, modulo the length.
    unrolled!(MODE < M, {
        let mut row = vectors[0];
        unrolled!(INDEX < M, row = blend::<S, T, M, INDEX, MODE>(vectors[INDEX % M], row));
        rows[MODE % M] = row.slide::<MODE>(row);
    });
    rows
}

/// The inverse of [`split`].
#[inline(always)]
pub(super) fn join<S: Simd, T: Lane, const M: usize>(rows: [T::Vector<S>; M]) -> [T::Vector<S>; M] {
    let mut vectors = rows;
    if M.is_power_of_two() {
        for _ in 0..M.ilog2() {
            let before = vectors;
            for i in 0..M / 2 {
                (vectors[2 * i], vectors[2 * i + 1]) = before[i].interleave(before[M / 2 + i]);
            }
        }
        return vectors;
    }
    unrolled!(MODE < M, {
        let row = rows[MODE % M].slide::<{ VECTOR - MODE }>(rows[MODE % M]);
        unrolled!(INDEX < M, vectors[INDEX % M] = blend::<S, T, M, INDEX, MODE>(row, vectors[INDEX % M]));
    });
    vectors
}

/// `chosen` where vector `INDEX` of `[lane][mode]` holds `MODE`, and `other` elsewhere.
#[inline(always)]
fn blend<S: Simd, T: Lane, const M: usize, const INDEX: usize, const MODE: usize>(
    chosen: T::Vector<S>,
    other: T::Vector<S>,
) -> T::Vector<S> {
    let bits = const {
        let (mut bits, mut position) = (0, 0);
        while position < VECTOR {
            bits |= (((INDEX * VECTOR + position) % M == MODE) as u64) << position;
            position += 1;
        }
        bits
    };
    <T::Vector<S> as SimdBase<S>>::Mask::from_bitmask(chosen.token(), bits).select(chosen, other)
}
