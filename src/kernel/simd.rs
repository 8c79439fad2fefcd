//! The choice of instruction set, and the gates of a circuit on rows of lanes.

use crate::{Scalar, basis::Circuit};
use fearless_simd::Level;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(pub(super) Level);

impl Simd {
    pub(crate) fn best() -> Self {
        Self(Level::new())
    }

    /// The best, and every one below it.
    #[cfg(test)]
    pub(crate) fn all() -> Vec<Self> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let lower = [best.as_avx2().map(Level::Avx2), best.as_sse4_2().map(Level::Sse4_2)];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let lower = [None];
        [Some(best), Some(Level::baseline())].into_iter().chain(lower).flatten().map(Self).collect()
    }
}

/// Whether `level` has a fused multiply-add; without one, `mul_add` is a slow library call.
#[inline(always)]
pub(super) fn is_fused(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return matches!(level, Level::Avx2(_) | Level::Avx512(_));
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// Runs the gates on `rows[slot][lane]`, whose input slots are filled.
#[inline(always)]
pub(super) fn run_gates<T: Scalar, const W: usize>(circuit: &Circuit, rows: &mut [[T; W]], fused: bool) {
    for (gate, (sources, weights)) in circuit.gates().enumerate() {
        let mut sum = [T::zero(); W];
        for (&source, &weight) in sources.iter().zip(weights) {
            let (row, weight) = (&rows[source as usize], T::of(weight));
            for lane in 0..W {
                sum[lane] =
                    if fused { weight.mul_add(row[lane], sum[lane]) } else { weight * row[lane] + sum[lane] };
            }
        }
        rows[circuit.inputs() + gate] = sum;
    }
}
