//! The vectors of lanes.
//!
//! The vectors are explicit, and their loops unrolled by hand: what the optimiser makes of plain arrays changes with
//! the profile, and by a factor of three.

use crate::Scalar;
use fearless_simd::{
    Level, Simd, SimdBase, SimdCombine, SimdFloat, SimdFloatElement, SimdSplit, f32x4, f32x8, f64x2, f64x4,
    f64x8,
};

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

/// Whether `level` has a fused multiply-add; without one, `mul_add` is a slow library call.
#[inline(always)]
fn is_fused(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return matches!(level, Level::Avx2(_) | Level::Avx512(_));
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// A scalar, and its vectors of so many lanes.
pub(super) trait Lane: Scalar + SimdFloatElement {
    type Eight<S: Simd>: Lanes<S, Self> + SimdFloat<S, Element = Self> + SimdSplit<S, Split = Self::Four<S>>;
    type Four<S: Simd>: Lanes<S, Self>
        + SimdFloat<S, Element = Self>
        + SimdCombine<S, Combined = Self::Eight<S>>;
    type Two<S: Simd>: Lanes<S, Self>;
}

impl Lane for f64 {
    type Eight<S: Simd> = f64x8<S>;
    type Four<S: Simd> = f64x4<S>;
    type Two<S: Simd> = f64x2<S>;
}

impl Lane for f32 {
    type Eight<S: Simd> = f32x8<S>;
    type Four<S: Simd> = f32x4<S>;
    type Two<S: Simd> = [f32; 2];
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
        impl<S: Simd> Lanes<S, $scalar> for $vector<S> {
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

impl<S: Simd, T: Scalar, const N: usize> Lanes<S, T> for [T; N] {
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
