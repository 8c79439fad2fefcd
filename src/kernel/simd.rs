//! The choice of instruction set, and the vectors of lanes.
//!
//! The vectors are explicit, and their loops unrolled by hand: what the optimiser makes of plain arrays changes with
//! the profile, and by a factor of three.

use crate::Scalar;
use fearless_simd::{
    Level, SimdBase, SimdCombine, SimdFloat, SimdFloatElement, SimdSplit, f32x4, f32x8, f64x2, f64x4, f64x8,
};

/// Lanes in a vector: one AVX-512 register of `f64`.
pub(super) const VECTOR: usize = 8;

/// `for INDEX in 0..count`, up to 5, with a constant index.
macro_rules! unrolled {
    ($index:ident < $count:expr, $body:expr) => {
        unrolled!($index < $count, $body, 0 1 2 3 4)
    };
    ($index:ident < $count:expr, $body:expr, $($value:literal)*) => {{
        $(if const { $value < $count } {
            const $index: usize = $value;
            $body;
        })*
    }};
}
pub(super) use unrolled;

/// Runs `body` with the token of an instruction set. On x86-64 those below AVX2 share the baseline's code: a copy for SSE4.2
/// would gain nothing on floating-point numbers, and lengthen the build.
macro_rules! dispatch {
    ($level:expr, $simd:pat => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        match ($level.as_avx512(), $level.as_avx2(), $level.as_sse2()) {
            (Some(token), ..) => dispatch!(@with token, $simd => $body),
            (_, Some(token), _) => dispatch!(@with token, $simd => $body),
            (.., Some(token)) => dispatch!(@with token, $simd => $body),
            _ => unreachable!("every x86-64 processor has SSE2"),
        }
        #[cfg(not(target_arch = "x86_64"))]
        fearless_simd::dispatch!($level, $simd => $body)
    }};
    (@with $token:ident, $simd:pat => $body:expr) => {
        fearless_simd::Simd::vectorize($token, #[inline(always)] || {
            let $simd = $token;
            $body
        })
    };
}
pub(super) use dispatch;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(pub(super) Level);

impl Simd {
    pub(crate) fn best() -> Self {
        Self(Level::new())
    }

    pub(super) fn has_wide_registers(self) -> bool {
        fn of<S: fearless_simd::Simd>(_: S) -> bool {
            has_wide_registers::<S>()
        }
        fearless_simd::dispatch!(self.0, simd => of(simd))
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

/// Whether a vector of `S` fits one register, so that a dozen sums do.
pub(super) const fn has_wide_registers<S: fearless_simd::Simd>() -> bool {
    S::f64s::LEN >= VECTOR
}

/// Whether `level` has a fused multiply-add; without one, `mul_add` is a slow library call.
#[inline(always)]
fn is_fused(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return matches!(level, Level::Avx2(_) | Level::Avx512(_));
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// A scalar, and its vectors of 8, 4 and 2 lanes.
pub(super) trait Lane: Scalar + SimdFloatElement {
    type Vector<S: fearless_simd::Simd>: Lanes<S, Self>
        + SimdFloat<S, Element = Self, Array = [Self; VECTOR]>
        + SimdSplit<S, Split = Self::Half<S>>;
    type Half<S: fearless_simd::Simd>: Lanes<S, Self>
        + SimdCombine<S, Element = Self, Combined = Self::Vector<S>>;
    type Quarter<S: fearless_simd::Simd>: Lanes<S, Self>;
}

impl Lane for f64 {
    type Vector<S: fearless_simd::Simd> = f64x8<S>;
    type Half<S: fearless_simd::Simd> = f64x4<S>;
    type Quarter<S: fearless_simd::Simd> = f64x2<S>;
}

impl Lane for f32 {
    type Vector<S: fearless_simd::Simd> = f32x8<S>;
    type Half<S: fearless_simd::Simd> = f32x4<S>;
    type Quarter<S: fearless_simd::Simd> = [f32; 2];
}

/// What a gate does to some lanes.
pub(super) trait Lanes<S, T>: Copy {
    const COUNT: usize;

    fn zeros(simd: S) -> Self;
    /// From and to the first entries of a slice.
    fn read(simd: S, entries: &[T]) -> Self;
    fn write(self, entries: &mut [T]);
    /// `self + weight · source`.
    fn plus(self, simd: S, weight: T, source: Self) -> Self;
}

macro_rules! vectors {
    ($($vector:ident of $scalar:ty),*) => {$(
        impl<S: fearless_simd::Simd> Lanes<S, $scalar> for $vector<S> {
            const COUNT: usize = Self::LEN;

            #[inline(always)]
            fn zeros(simd: S) -> Self {
                Self::splat(simd, 0.0)
            }

            #[inline(always)]
            fn read(simd: S, entries: &[$scalar]) -> Self {
                Self::from_slice(simd, &entries[..Self::LEN])
            }

            #[inline(always)]
            fn write(self, entries: &mut [$scalar]) {
                self.store_slice(&mut entries[..Self::LEN]);
            }

            #[inline(always)]
            fn plus(self, simd: S, weight: $scalar, source: Self) -> Self {
                source.mul_add(Self::splat(simd, weight), self)
            }
        }
    )*};
}
vectors!(f64x8 of f64, f64x4 of f64, f64x2 of f64, f32x8 of f32, f32x4 of f32);

impl<S: fearless_simd::Simd, T: Scalar, const N: usize> Lanes<S, T> for [T; N] {
    const COUNT: usize = N;

    #[inline(always)]
    fn zeros(_: S) -> Self {
        [T::zero(); N]
    }

    #[inline(always)]
    fn read(_: S, entries: &[T]) -> Self {
        entries.as_chunks().0[0]
    }

    #[inline(always)]
    fn write(self, entries: &mut [T]) {
        entries[..N].copy_from_slice(&self);
    }

    #[inline(always)]
    fn plus(mut self, simd: S, weight: T, source: Self) -> Self {
        for (sum, source) in self.iter_mut().zip(source) {
            *sum = if is_fused(simd.level()) { weight.mul_add(source, *sum) } else { weight * source + *sum };
        }
        self
    }
}
