//! Running a tape on rows of lanes.

use super::{
    prefetch::Prefetch,
    simd::{Lane, Lanes, VECTOR, has_wide_registers, unrolled},
    tape::{GROUP, Group, Tape},
};
use fearless_simd::Simd;

/// The most vectors that share each weight. Four hide the latency of a multiply-add.
pub(super) const PASS: usize = 4;

impl Tape {
    /// Runs the gates on the first `lanes` of `rows[row · stride + lane]`, and on the padding up to a whole vector,
    /// while the cache lines `ahead` are fetched. A lane's arithmetic is the same at every width.
    #[inline(always)]
    pub(super) fn run<S: Simd, T: Lane>(&self, simd: S, rows: &mut [T], stride: u32, lanes: usize, ahead: &[usize]) {
        let widest = if has_wide_registers::<S>() { PASS } else { PASS / 2 };
        let ahead = &mut Prefetch::new(ahead, self.groups.len() * lanes.div_ceil(widest * VECTOR));
        match stride {
            1 => return self.pass::<S, T, [T; 1], 1>(simd, rows, stride, ahead),
            2 => return self.pass::<S, T, T::Quarter<S>, 1>(simd, rows, stride, ahead),
            4 => return self.pass::<S, T, T::Half<S>, 1>(simd, rows, stride, ahead),
            _ => {}
        }
        let (mut first, mut left) = (0, lanes.div_ceil(VECTOR));
        while left > 0 {
            let (rows, vectors) = (&mut rows[first * VECTOR..], left.div_ceil(left.div_ceil(widest)));
            match vectors {
                1 => self.pass::<S, T, T::Vector<S>, 1>(simd, rows, stride, ahead),
                3 if const { has_wide_registers::<S>() } => self.pass::<S, T, T::Vector<S>, 3>(simd, rows, stride, ahead),
                4 if const { has_wide_registers::<S>() } => self.pass::<S, T, T::Vector<S>, 4>(simd, rows, stride, ahead),
                _ => self.pass::<S, T, T::Vector<S>, 2>(simd, rows, stride, ahead),
            }
            (first, left) = (first + vectors, left - vectors);
        }
    }

    /// All gates, on the first `N` vectors `V` of each row.
    #[inline(always)]
    fn pass<S: Simd, T: Lane, V: Lanes<S, T>, const N: usize>(
        &self,
        simd: S,
        rows: &mut [T],
        stride: u32,
        ahead: &mut Prefetch,
    ) {
        let terms = &mut (&self.sources[..], &self.weights[..]);
        for group in &self.groups {
            ahead.advance();
            match group.gates {
                1 => sum::<S, T, V, N, 1>(simd, group, terms, rows, stride),
                2 => sum::<S, T, V, N, 2>(simd, group, terms, rows, stride),
                _ => sum::<S, T, V, N, GROUP>(simd, group, terms, rows, stride),
            }
        }
    }
}

/// One group of `G` gates. It takes its sources and weights from the front of `terms`.
#[inline(always)]
fn sum<S: Simd, T: Lane, V: Lanes<S, T>, const N: usize, const G: usize>(
    simd: S,
    group: &Group,
    terms: &mut (&[u32], &[f64]),
    rows: &mut [T],
    stride: u32,
) {
    let lanes = |row: u32| row as usize * stride as usize..row as usize * stride as usize + N * V::COUNT;
    let (sources, weights);
    (sources, terms.0) = terms.0.split_at(group.sources as usize);
    (weights, terms.1) = terms.1.split_at(G * sources.len());
    let mut sums = [[V::zeros(simd); N]; G];
    for (&source, weights) in sources.iter().zip(weights.as_chunks::<G>().0) {
        let row = &rows[lanes(source)];
        unrolled!(I < N, {
            let source = V::read(simd, &row[I * V::COUNT..]);
            unrolled!(GATE < G, {
                sums[GATE % G][I % N] = sums[GATE % G][I % N].plus(simd, T::of(weights[GATE % G]), source);
            });
        });
    }
    unrolled!(GATE < G, {
        let row = &mut rows[lanes(group.targets[GATE % GROUP])];
        unrolled!(I < N, sums[GATE % G][I % N].write(&mut row[I * V::COUNT..]));
    });
}
