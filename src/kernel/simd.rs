//! The choice of instruction set.

use crate::Scalar;
use fearless_simd::{Level, SimdBase, f32x8, f64x8};

/// Lanes in a vector: one AVX-512 register of `f64`.
pub(super) const VECTOR: usize = 8;

/// A scalar, and its vectors.
pub(super) trait Lane: Scalar {
    type Vector<S: fearless_simd::Simd>: SimdBase<S, Element = Self, Array = [Self; VECTOR]>;
}

impl Lane for f64 {
    type Vector<S: fearless_simd::Simd> = f64x8<S>;
}

impl Lane for f32 {
    type Vector<S: fearless_simd::Simd> = f32x8<S>;
}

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

/// Whether a vector fits one register, so that a dozen sums do.
#[inline(always)]
pub(super) fn has_wide_registers(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return matches!(level, Level::Avx512(_));
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return level.is_fallback() && false;
}
