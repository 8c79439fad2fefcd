//! Operations on long vectors.
//!
//! Work is cut into chunks of a fixed length and partial sums are added in order, so results do not
//! depend on the number of threads. Sums are taken in `f64`. Callers check lengths.

pub(crate) use crate::memory::zeros;

use crate::{
    Scalar,
    ranks::Ranks,
    threads::{share_map, share_out},
};
use std::ops::Range;

/// Entries a chunk: a few chunks fit in the first-level cache.
const CHUNK: usize = 1024;
/// Chunks a task.
const TASK: usize = 32;
/// The length from which threads pay.
const THREADED: usize = 1 << 17;
/// Independent accumulators of a sum.
const LANES: usize = 8;

/// A vector and its factor.
pub(crate) type Summand<'a, T> = (f64, &'a [T]);

fn is_threaded(length: usize) -> bool {
    length >= THREADED && rayon::current_num_threads() > 1
}

/// Calls `work` on each chunk of `y`, with the range that it covers.
fn for_chunks<T: Scalar>(y: &mut [T], work: impl Fn(Range<usize>, &mut [T]) + Sync) {
    let work = |(index, chunk): (usize, &mut [T])| work(index * CHUNK..index * CHUNK + chunk.len(), chunk);
    if !is_threaded(y.len()) {
        y.chunks_mut(CHUNK).enumerate().for_each(work);
    } else {
        let tasks = y.chunks_mut(TASK * CHUNK).enumerate();
        share_out(tasks, |(task, y)| (task * TASK..).zip(y.chunks_mut(CHUNK)).for_each(work));
    }
}

/// Σ term(xᵢ, yᵢ) on this rank.
fn sum<T: Scalar>(x: &[T], y: &[T], term: impl Fn(f64, f64) -> f64 + Sync) -> f64 {
    let partial = |(x, y): (&[T], &[T])| {
        let ((x, x_rest), (y, y_rest)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
        let mut lanes = [0.0; LANES];
        for (x, y) in x.iter().zip(y) {
            for lane in 0..LANES {
                lanes[lane] += term(x[lane].widen(), y[lane].widen());
            }
        }
        let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| term(x.widen(), y.widen())).sum();
        lanes.iter().sum::<f64>() + rest
    };
    let piece = |index: usize| {
        let range = index * TASK * CHUNK..x.len().min((index + 1) * TASK * CHUNK);
        partial((&x[range.clone()], &y[range]))
    };
    let count = x.len().div_ceil(TASK * CHUNK);
    if is_threaded(x.len()) { share_map(count, piece).iter().sum() } else { (0..count).map(piece).sum() }
}

/// x · y over all ranks.
pub(crate) fn dot<T: Scalar>(x: &[T], y: &[T], ranks: &Ranks) -> f64 {
    ranks.sum_for("dot", sum(x, y, |x, y| x * y))
}

/// The Euclidean norm over all ranks, free of overflow and underflow. Not finite if an entry is not.
pub(crate) fn norm<T: Scalar>(x: &[T], ranks: &Ranks) -> f64 {
    length(x, x, |x, _| x, ranks)
}

/// The norm of x − y.
pub(crate) fn distance<T: Scalar>(x: &[T], y: &[T], ranks: &Ranks) -> f64 {
    length(x, y, |x, y| x - y, ranks)
}

/// The norm of the vector of entry(xᵢ, yᵢ).
fn length<T: Scalar>(x: &[T], y: &[T], entry: impl Fn(f64, f64) -> f64 + Sync, ranks: &Ranks) -> f64 {
    root(sum(x, y, |x, y| entry(x, y) * entry(x, y)), [x, y], entry, ranks)
}

/// The same, given this rank's sum of `squares`.
fn root<T: Scalar>(
    squares: f64,
    [x, y]: [&[T]; 2],
    entry: impl Fn(f64, f64) -> f64 + Sync,
    ranks: &Ranks,
) -> f64 {
    let square = ranks.sum_for("norm", squares);
    if square.is_nan() || (1e-280..f64::INFINITY).contains(&square) {
        return square.sqrt();
    }
    let scale = 2.0_f64.powi(if square < 1.0 { 600 } else { -600 });
    ranks.sum_for("norm", sum(x, y, |x, y| (entry(x, y) * scale).powi(2))).sqrt() / scale
}

/// y ← x.
pub(crate) fn copy<T: Scalar>(x: &[T], y: &mut [T]) {
    for_chunks(y, |range, y| y.copy_from_slice(&x[range]));
}

/// y ← a y.
pub(crate) fn scale<T: Scalar>(a: f64, y: &mut [T]) {
    let a = T::of(a);
    for_chunks(y, |_, y| y.iter_mut().for_each(|y| *y *= a));
}

/// y ← y / a, also where 1 / a overflows.
pub(crate) fn divide<T: Scalar>(a: f64, y: &mut [T]) {
    for_chunks(y, |_, y| y.iter_mut().for_each(|y| *y = T::of(y.widen() / a)));
}

/// y ← a x + y.
pub(crate) fn axpy<T: Scalar>(a: f64, x: &[T], y: &mut [T]) {
    for_chunks(y, |range, y| add_chunks::<T, 1>(&[(a, x)], range, y));
}

/// y ← a x + b y.
pub(crate) fn axpby<T: Scalar>(a: f64, x: &[T], b: f64, y: &mut [T]) {
    let (a, b) = (T::of(a), T::of(b));
    for_chunks(y, |range, y| y.iter_mut().zip(&x[range]).for_each(|(y, &x)| *y = a * x + b * *y));
}

/// y ← a₀ x₀ + a₁ x₁ + b y.
pub(crate) fn accumulate<T: Scalar>(terms: [(f64, &[T]); 2], b: f64, y: &mut [T]) {
    let ([(a, x), (c, z)], b) = (terms.map(|(a, x)| (T::of(a), x)), T::of(b));
    for_chunks(y, |range, y| {
        let others = x[range.clone()].iter().zip(&z[range]);
        y.iter_mut().zip(others).for_each(|(y, (&x, &z))| *y = a * x + c * z + b * *y);
    });
}

/// y ← y + (a x + the `other` summand) and x ← the old y, in one pass over memory. Returns the norm of the change.
pub(crate) fn advance<T: Scalar>(
    (a, x): (f64, &mut [T]),
    other: Option<Summand<T>>,
    y: &mut [T],
    ranks: &Ranks,
) -> f64 {
    let (mut squares, threads) = (vec![0.0; y.len().div_ceil(TASK * CHUNK)], is_threaded(y.len()));
    let parts = x.chunks_mut(TASK * CHUNK).zip(y.chunks_mut(TASK * CHUNK)).zip(&mut squares);
    let tasks = parts.enumerate().map(|(task, ((x, y), squares))| (task, [x, y], squares));
    let (factors, zeros) = ([a, other.map_or(0.0, |(b, _)| b)].map(T::of), [T::zero(); CHUNK]);
    let work = |(task, [x, y], squares): (usize, [&mut [T]; 2], &mut f64)| {
        for (index, (x, y)) in (task * TASK..).zip(x.chunks_mut(CHUNK).zip(y.chunks_mut(CHUNK))) {
            let z = other.map_or(&zeros[..], |(_, z)| &z[index * CHUNK..]);
            let rest = y.len() / LANES * LANES;
            *squares += advance_sets::<T, LANES>(factors, x, z, y)
                + advance_sets::<T, 1>(factors, &mut x[rest..], &z[rest..], &mut y[rest..]);
        }
    };
    if threads {
        share_out(tasks, work)
    } else {
        tasks.for_each(work)
    }
    root(squares.iter().sum(), [x, y], |x, y| x - y, ranks)
}

/// The same for y + (a x + b z), on whole sets of `N` entries. Returns the sum of the squares of the change.
#[inline(never)]
fn advance_sets<T: Scalar, const N: usize>([a, b]: [T; 2], x: &mut [T], z: &[T], y: &mut [T]) -> f64 {
    let mut lanes = [0.0; N];
    for ((x, z), y) in
        x.as_chunks_mut::<N>().0.iter_mut().zip(z.as_chunks::<N>().0).zip(y.as_chunks_mut::<N>().0)
    {
        let (old, mut new) = (*y, *x);
        for lane in 0..N {
            new[lane] = old[lane] + (a * new[lane] + b * z[lane]);
            lanes[lane] += (new[lane].widen() - old[lane].widen()).powi(2);
        }
        (*x, *y) = (old, new);
    }
    lanes.iter().sum()
}

/// y ← Σ aⱼ xⱼ, in one pass over memory.
pub(crate) fn combine<T: Scalar>(terms: &[(f64, &[T])], y: &mut [T]) {
    for_chunks(y, |range, y| {
        y.fill(T::zero());
        // Several streams at a time keep the memory busy.
        for terms in terms.chunks(4) {
            match terms.len() {
                1 => add_chunks::<T, 1>(terms, range.clone(), y),
                2 => add_chunks::<T, 2>(terms, range.clone(), y),
                3 => add_chunks::<T, 3>(terms, range.clone(), y),
                _ => add_chunks::<T, 4>(terms, range.clone(), y),
            }
        }
    });
}

/// y ← y + Σ aⱼ xⱼ[range], for the first `N` terms.
#[inline(always)]
fn add_chunks<T: Scalar, const N: usize>(terms: &[(f64, &[T])], range: Range<usize>, y: &mut [T]) {
    let terms: [_; N] = std::array::from_fn(|j| (T::of(terms[j].0), &terms[j].1[range.start..][..y.len()]));
    for i in 0..y.len() {
        y[i] = terms.iter().fold(y[i], |sum, (a, x)| sum + *a * x[i]);
    }
}

/// `length` numbers spread over (−1, 1), the same on every call: SplitMix64 of the index.
pub(crate) fn noise<T: Scalar>(length: usize, ranks: &Ranks) -> Vec<T> {
    let first = (ranks.rank() as u64) << 40;
    let entry = |index: u64| {
        let z = (first + index).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        T::of((z ^ (z >> 31)) as i64 as f64 / i64::MAX as f64)
    };
    (1..=length as u64).map(entry).collect()
}
