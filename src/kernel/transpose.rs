//! Between a *piece* of a block, `[run][mode][lane]`, and one row for each mode, in registers.
//!
//! A piece has `M` modes, runs of `INNER` lanes and `N` vectors a mode. `INNER` is 1 or `N`.

use super::{
    machine::{Entries, Machine},
    simd::{Lane, unrolled},
};
use fearless_simd::{ExtractToken, Select, SimdBase, SimdMask};

/// The most modes that are transposed.
pub(super) const MOST_MODES: usize = 5;

/// The vectors of a piece in the order of memory, or its rows.
pub(super) type Piece<S, T, const M: usize, const N: usize> = [[<S as Machine>::Vector<T>; N]; M];

/// Whether pieces with so many `modes` and runs of `inner` lanes can be transposed.
pub(super) fn is_transposable(modes: usize, inner: usize) -> bool {
    matches!((modes, inner), (2..=MOST_MODES, 1) | (3, 3))
}

#[inline(always)]
pub(super) fn load<S: Machine, T: Lane, const M: usize, const N: usize>(
    machine: S,
    entries: &[[Entries<S, T>; N]; M],
) -> Piece<S, T, M, N> {
    let simd = machine.token();
    let mut vectors = [[S::Vector::<T>::splat(simd, T::zero()); N]; M];
    unrolled!(
        I < M,
        unrolled!(J < N, vectors[I % M][J % N] = SimdBase::load_array(simd, entries[I % M][J % N]))
    );
    vectors
}

/// The rows of a piece, with the lanes in an order that [`join`] undoes.
#[inline(always)]
pub(super) fn split<S: Machine, T: Lane, const M: usize, const INNER: usize, const N: usize>(
    piece: Piece<S, T, M, N>,
) -> Piece<S, T, M, N> {
    let mut rows = piece;
    unrolled!(J < N, {
        let mut column = [piece[0][0]; M];
        unrolled!(I < M, column[I % M] = piece.as_flattened()[const { place(M, INNER, I % M, J % N) }]);
        if const { M.is_power_of_two() } {
            for _ in 0..M.ilog2() {
                let before = column;
                for i in 0..M / 2 {
                    (column[i], column[M / 2 + i]) = before[2 * i].deinterleave(before[2 * i + 1]);
                }
            }
            unrolled!(MODE < M, rows[MODE % M][J % N] = column[MODE % M]);
        } else {
            // With M odd, a mode has each position in just one vector of a column.
            unrolled!(MODE < M, {
                let mut row = column[0];
                unrolled!(
                    I < M,
                    row = blend::<S, T>(const { mask(S::LANES, M, INNER, I, J, MODE) }, column[I % M], row)
                );
                rows[MODE % M][J % N] = row;
            });
        }
    });
    rotated::<S, T, M, INNER, N, false>(rows)
}

/// The inverse of [`split`].
#[inline(always)]
pub(super) fn join<S: Machine, T: Lane, const M: usize, const INNER: usize, const N: usize>(
    rows: Piece<S, T, M, N>,
) -> Piece<S, T, M, N> {
    let (rows, mut piece) = (rotated::<S, T, M, INNER, N, true>(rows), rows);
    unrolled!(J < N, {
        let mut column = [rows[0][J % N]; M];
        if const { M.is_power_of_two() } {
            unrolled!(MODE < M, column[MODE % M] = rows[MODE % M][J % N]);
            for _ in 0..M.ilog2() {
                let before = column;
                for i in 0..M / 2 {
                    (column[2 * i], column[2 * i + 1]) = before[i].interleave(before[M / 2 + i]);
                }
            }
        } else {
            unrolled!(
                MODE < M,
                unrolled!(I < M, {
                    column[I % M] = blend::<S, T>(
                        const { mask(S::LANES, M, INNER, I, J, MODE) },
                        rows[MODE % M][J % N],
                        column[I % M],
                    );
                })
            );
        }
        unrolled!(I < M, piece.as_flattened_mut()[const { place(M, INNER, I % M, J % N) }] = column[I % M]);
    });
    piece
}

/// Which vector of a piece is number `index` of those that fill one `column` of its rows.
const fn place(modes: usize, inner: usize, index: usize, column: usize) -> usize {
    if inner == 1 { column * modes + index } else { index * inner + column }
}

/// The positions at which that vector holds `mode`.
const fn mask(lanes: usize, modes: usize, inner: usize, index: usize, column: usize, mode: usize) -> u64 {
    let (start, mut bits, mut position) = (place(modes, inner, index, column) * lanes, 0, 0);
    while position < lanes {
        bits |= (((start + position) / inner % modes == mode) as u64) << position;
        position += 1;
    }
    bits
}

#[inline(always)]
fn blend<S: Machine, T: Lane>(bits: u64, chosen: S::Vector<T>, other: S::Vector<T>) -> S::Vector<T> {
    <S::Vector<T> as SimdBase<S::Token>>::Mask::from_bitmask(chosen.token(), bits).select(chosen, other)
}

/// Blending leaves a lane of mode m at m · `INNER` positions after that of mode 0, in a ring of `INNER` vectors. This lines
/// them up, or takes them `BACK`.
#[inline(always)]
fn rotated<S: Machine, T: Lane, const M: usize, const INNER: usize, const N: usize, const BACK: bool>(
    rows: Piece<S, T, M, N>,
) -> Piece<S, T, M, N> {
    let mut moved = rows;
    if const { M.is_power_of_two() } {
        return rows;
    }
    unrolled!(
        MODE < M,
        unrolled!(J < N, {
            // The ring of vector J, and how far the vector's first entry is from that of the ring.
            let ring = const { J % N - J % INNER };
            let shift = const { distance(S::LANES, INNER, J % INNER, MODE % M, BACK) };
            let first = rows[MODE % M][ring + shift / S::LANES];
            let second = rows[MODE % M][ring + (shift / S::LANES + 1) % INNER];
            moved[MODE % M][J % N] = match const { distance(S::LANES, INNER, J % INNER, MODE % M, BACK) % S::LANES }
            {
                0 => first,
                1 => first.slide::<1>(second),
                2 => first.slide::<2>(second),
                3 => first.slide::<3>(second),
                4 => first.slide::<4>(second),
                5 => first.slide::<5>(second),
                6 => first.slide::<6>(second),
                _ => first.slide::<7>(second),
            };
        })
    );
    moved
}

/// The position in a ring of `inner` vectors from which the one at `index` is taken.
const fn distance(lanes: usize, inner: usize, index: usize, mode: usize, back: bool) -> usize {
    let (ring, shift) = (inner * lanes, mode * inner % (inner * lanes));
    (index * lanes + if back { ring - shift } else { shift }) % ring
}
