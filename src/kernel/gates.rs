//! Running a tape on rows of lanes.

use super::{
    prefetch::Prefetch,
    simd::{VECTOR, has_wide_registers, is_fused},
    tape::{GROUP, Group, Tape},
};
use crate::Scalar;
use fearless_simd::Level;

/// The most vectors that share each weight. Four hide the latency of a multiply-add.
pub(super) const PASS: usize = 4;

impl Tape {
    /// Runs the gates on the first `lanes` of `rows[row · stride + lane]`, and on the padding up to a whole vector,
    /// while the cache lines `ahead` are fetched. A lane's arithmetic is the same at every width.
    #[inline(always)]
    pub(super) fn run<T: Scalar>(
        &self,
        level: Level,
        rows: &mut [T],
        stride: u32,
        lanes: usize,
        ahead: &[usize],
    ) {
        let (fused, widest) = (is_fused(level), if has_wide_registers(level) { PASS } else { PASS / 2 });
        let ahead = &mut Prefetch::new(ahead, self.groups.len() * lanes.div_ceil(widest * VECTOR));
        match stride {
            1 => return self.pass::<T, 1>(rows, stride, ahead, fused),
            2 => return self.pass::<T, 2>(rows, stride, ahead, fused),
            4 => return self.pass::<T, 4>(rows, stride, ahead, fused),
            _ => {}
        }
        let (mut first, mut left) = (0, lanes.div_ceil(VECTOR));
        while left > 0 {
            let (rows, vectors) = (&mut rows[first * VECTOR..], left.div_ceil(left.div_ceil(widest)));
            match vectors.min(widest) {
                4 => self.pass::<T, { 4 * VECTOR }>(rows, stride, ahead, fused),
                3 => self.pass::<T, { 3 * VECTOR }>(rows, stride, ahead, fused),
                2 => self.pass::<T, { 2 * VECTOR }>(rows, stride, ahead, fused),
                _ => self.pass::<T, VECTOR>(rows, stride, ahead, fused),
            }
            (first, left) = (first + vectors, left - vectors);
        }
    }

    #[inline(always)]
    fn pass<T: Scalar, const W: usize>(
        &self,
        rows: &mut [T],
        stride: u32,
        ahead: &mut Prefetch,
        fused: bool,
    ) {
        let (mut all_sources, mut weights) = (&self.sources[..], &self.weights[..]);
        for group in &self.groups {
            ahead.advance();
            let sources;
            (sources, all_sources) = all_sources.split_at(group.sources as usize);
            match group.gates {
                1 => sum::<T, W, 1>(group, (sources, &mut weights), rows, stride, fused),
                2 => sum::<T, W, 2>(group, (sources, &mut weights), rows, stride, fused),
                _ => sum::<T, W, GROUP>(group, (sources, &mut weights), rows, stride, fused),
            }
        }
    }
}

/// One group of `G` gates on `W` lanes. It takes its weights from the front of those given.
#[inline(always)]
fn sum<T: Scalar, const W: usize, const G: usize>(
    group: &Group,
    (sources, all_weights): (&[u32], &mut &[f64]),
    rows: &mut [T],
    stride: u32,
    fused: bool,
) {
    let lanes = |row: u32| row as usize * stride as usize..row as usize * stride as usize + W;
    let (mut sums, weights) = ([[T::zero(); W]; G], all_weights.split_at(G * sources.len()));
    *all_weights = weights.1;
    for (&source, weights) in sources.iter().zip(weights.0.as_chunks::<G>().0) {
        let row = &rows[lanes(source)];
        for gate in 0..G {
            let (sum, weight) = (&mut sums[gate], T::of(weights[gate]));
            for lane in 0..W {
                sum[lane] =
                    if fused { weight.mul_add(row[lane], sum[lane]) } else { weight * row[lane] + sum[lane] };
            }
        }
    }
    for gate in 0..G {
        rows[lanes(group.targets[gate])].copy_from_slice(&sums[gate]);
    }
}
