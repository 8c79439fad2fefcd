//! Running a tape on rows of lanes.
#![allow(unsafe_code)]

use super::{
    machine::{Machine, WIDE},
    prefetch::{Burst, Prefetch},
    simd::{Lane, Lanes, unrolled},
    tape::{GROUP, Group, Tape},
};
use crate::Scalar;
use fearless_simd::{Simd, SimdBase, SimdCombine, SimdFloat, SimdSplit};
use std::{marker::PhantomData, ops::Range};

/// The most vectors that share each weight. Four hide the latency of a multiply-add.
pub(super) const PASS: usize = 4;

/// The vectors of a pass whose groups have up to so many `gates`.
pub(super) const fn pass_width<M: Machine>(gates: usize) -> usize {
    if PASS * gates <= M::SUMS { PASS } else { PASS / 2 }
}

/// The same lanes of each row of a tile, which is `[row · stride + lane]`.
///
/// Testing each index costs an apply in two dimensions a tenth of its time. So `new` checks once that all rows of a tape are
/// there, and `Tape::new` that its gates name no others.
#[derive(Clone, Copy)]
struct Rows<'a, T> {
    first: *mut T,
    stride: usize,
    borrow: PhantomData<&'a mut [T]>,
}

impl<'a, T: Lane> Rows<'a, T> {
    #[inline(always)]
    fn new(tape: &Tape, tile: &'a mut [T], stride: usize, lanes: Range<usize>) -> Self {
        assert!(lanes.end <= stride && tape.rows * stride <= tile.len());
        Self { first: tile[lanes.start..].as_mut_ptr(), stride, borrow: PhantomData }
    }

    /// `N` vectors, which are the lanes that it was made for.
    #[inline(always)]
    fn read<S: Simd, V: Lanes<S, T>, const N: usize>(self, simd: S, row: u32) -> [V; N] {
        // SAFETY: see `Rows`.
        let row =
            unsafe { std::slice::from_raw_parts(self.first.add(row as usize * self.stride), N * V::COUNT) };
        let mut values = [V::zeros(simd); N];
        unrolled!(I < N, values[I % N] = V::read(simd, &row[I * V::COUNT..]));
        values
    }

    #[inline(always)]
    fn write<S: Simd, V: Lanes<S, T>, const N: usize>(self, _: S, row: u32, values: [V; N]) {
        // SAFETY: see `Rows`.
        let row = unsafe {
            std::slice::from_raw_parts_mut(self.first.add(row as usize * self.stride), N * V::COUNT)
        };
        unrolled!(I < N, values[I % N].write(&mut row[I * V::COUNT..]));
    }
}

impl Tape {
    /// Runs the gates on rows of 1, 2 or 4 lanes.
    #[inline(always)]
    pub(super) fn run_thin<M: Machine, T: Lane>(&self, machine: M, rows: &mut [T], stride: usize) {
        let nothing = &mut Prefetch::new(&[], 0);
        match stride {
            1 => self.pass::<M, T, [T; 1], 1>(machine, rows, 1, 0, nothing),
            2 => self.pass::<M, T, T::Two<_>, 1>(machine, rows, 2, 0, nothing),
            _ => self.pass::<M, T, T::Four<_>, 1>(machine, rows, 4, 0, nothing),
        }
    }

    /// Runs the gates on the vectors that hold `lanes`, while the bursts `ahead` are fetched.
    #[inline(always)]
    pub(super) fn run<M: Machine, T: Lane>(
        &self,
        machine: M,
        rows: &mut [T],
        stride: usize,
        lanes: usize,
        ahead: &[Burst],
    ) {
        let widest = pass_width::<M>(self.most_gates);
        let (mut first, mut left) = (0, lanes.div_ceil(M::LANES));
        let ahead = &mut Prefetch::new(ahead, self.groups.len() * left.div_ceil(widest));
        while left > 0 {
            // Full passes, after one or two that share the rest.
            let vectors = match left % widest {
                0 => widest,
                1 if left > widest => 2,
                rest => rest,
            };
            match vectors {
                1 => self.pass::<M, T, M::Vector<T>, 1>(machine, rows, stride, first, ahead),
                3 if const { pass_width::<M>(GROUP - 1) == PASS } => {
                    self.pass::<M, T, M::Vector<T>, 3>(machine, rows, stride, first, ahead)
                }
                4 if const { pass_width::<M>(GROUP - 1) == PASS } => {
                    self.pass::<M, T, M::Vector<T>, 4>(machine, rows, stride, first, ahead)
                }
                _ => self.pass::<M, T, M::Vector<T>, 2>(machine, rows, stride, first, ahead),
            }
            (first, left) = (first + vectors * M::LANES, left - vectors);
        }
    }

    /// All gates, on `N` vectors `V` of each row.
    #[inline(always)]
    fn pass<M: Machine, T: Lane, V: Lanes<M::Token, T>, const N: usize>(
        &self,
        machine: M,
        rows: &mut [T],
        stride: usize,
        first: usize,
        ahead: &mut Prefetch,
    ) {
        let (simd, terms) = (machine.token(), &mut (&self.sources[..], &self.weights[..]));
        let rows = Rows::new(self, rows, stride, first..first + N * V::COUNT);
        for group in &self.groups {
            ahead.advance();
            match group.gates {
                1 => sum::<_, T, V, N, 1>(simd, group, terms, rows),
                2 => sum::<_, T, V, N, 2>(simd, group, terms, rows),
                3 => sum::<_, T, V, N, 3>(simd, group, terms, rows),
                _ if const { N > pass_width::<M>(GROUP) } => {
                    unreachable!("the pass is as wide as the largest group allows")
                }
                _ if const { M::LANES == WIDE && 2 * V::COUNT == WIDE } => {
                    sum_in_pairs(simd, group, terms, rows)
                }
                _ => sum::<_, T, V, N, GROUP>(simd, group, terms, rows),
            }
        }
    }
}

/// The sources from those of the next group on, and all weights.
pub(super) type Terms<'a> = (&'a [u32], &'a [f64]);

/// Takes the sources of a group of `G` gates, with the weights of each.
#[inline(always)]
pub(super) fn take<'a, const G: usize>(group: &Group, terms: &mut Terms<'a>) -> (&'a [u32], &'a [[f64; G]]) {
    let sources;
    (sources, terms.0) = terms.0.split_at(group.sources as usize);
    (sources, terms.1[group.weights as usize..][..G * sources.len()].as_chunks().0)
}

/// One group of `G` gates.
#[inline(always)]
fn sum<S: Simd, T: Lane, V: Lanes<S, T>, const N: usize, const G: usize>(
    simd: S,
    group: &Group,
    terms: &mut Terms<'_>,
    rows: Rows<T>,
) {
    let (mut sources, mut weights) = take::<G>(group, terms);
    let mut sums = [[V::zeros(simd); N]; G];
    // With few sums, each multiply-add would wait for the one before. So every other source has its own.
    if const { N * G <= PASS } {
        let mut others = sums;
        while let ([a, b, later @ ..], [of_a, of_b, of_later @ ..]) = (sources, weights) {
            accumulate(simd, &mut sums, of_a, rows.read(simd, *a));
            accumulate(simd, &mut others, of_b, rows.read(simd, *b));
            (sources, weights) = (later, of_later);
        }
        unrolled!(
            GATE < G,
            unrolled!(
                I < N,
                sums[GATE % G][I % N] = sums[GATE % G][I % N].plus(simd, T::one(), others[GATE % G][I % N])
            )
        );
        if let ([source], [weights]) = (sources, weights) {
            accumulate(simd, &mut sums, weights, rows.read(simd, *source));
        }
    } else {
        for (&source, weights) in sources.iter().zip(weights) {
            accumulate(simd, &mut sums, weights, rows.read(simd, source));
        }
    }
    unrolled!(GATE < G, rows.write(simd, group.targets[GATE % GROUP], sums[GATE % G]));
}

/// A full group on rows of half a vector, with two gates in each vector. Loads limit such rows, and this takes two for a
/// source where [`sum`] takes five.
#[inline(always)]
fn sum_in_pairs<S: Simd, T: Lane>(simd: S, group: &Group, terms: &mut Terms<'_>, rows: Rows<T>) {
    let (mut sources, mut weights) = take::<GROUP>(group, terms);
    let [mut sums, mut others] = [[T::Eight::zeros(simd); 2]; 2];
    while let ([a, b, later @ ..], [of_a, of_b, of_later @ ..]) = (sources, weights) {
        accumulate_pairs::<S, T>(simd, &mut sums, of_a, rows.read(simd, *a));
        accumulate_pairs::<S, T>(simd, &mut others, of_b, rows.read(simd, *b));
        (sources, weights) = (later, of_later);
    }
    if let ([source], [weights]) = (sources, weights) {
        accumulate_pairs::<S, T>(simd, &mut sums, weights, rows.read(simd, *source));
    }
    unrolled!(PAIR < 2, {
        let (one, other) = (sums[PAIR % 2] + others[PAIR % 2]).split();
        rows.write(simd, group.targets[2 * (PAIR % 2)], [one]);
        rows.write(simd, group.targets[2 * (PAIR % 2) + 1], [other]);
    });
}

/// Adds one source to the sums of two pairs of gates.
#[inline(always)]
fn accumulate_pairs<S: Simd, T: Lane>(
    simd: S,
    sums: &mut [T::Eight<S>; 2],
    &[a, b, c, d]: &[f64; GROUP],
    [values]: [T::Four<S>; 1],
) {
    let weights = T::Four::read(simd, &[T::of(a), T::of(b), T::of(c), T::of(d)]);
    let (values, weights) = (values.combine(values), weights.combine(weights));
    let doubled = weights.zip_low(weights);
    sums[0] = values.mul_add(doubled.zip_low(doubled), sums[0]);
    sums[1] = values.mul_add(doubled.zip_high(doubled), sums[1]);
}

/// Adds one source to the sums of `G` gates. The fewer of the weights and the values stay in registers meanwhile.
#[inline(always)]
pub(super) fn accumulate<S: Simd, T: Lane, V: Lanes<S, T>, const N: usize, const G: usize>(
    simd: S,
    sums: &mut [[V; N]; G],
    weights: &[impl Scalar; G],
    values: [V; N],
) {
    macro_rules! add {
        ($gate:ident, $i:ident) => {
            sums[$gate % G][$i % N] =
                sums[$gate % G][$i % N].plus(simd, T::of(weights[$gate % G].widen()), values[$i % N])
        };
    }
    if const { G < N } {
        unrolled!(I < N, unrolled!(GATE < G, add!(GATE, I)));
    } else {
        unrolled!(GATE < G, unrolled!(I < N, add!(GATE, I)));
    }
}
