//! The floating-point types of vectors.

use std::{fmt::Debug, iter::Sum};

/// The entry of a vector: `f64` or `f32`. Tables are always built in `f64`.
pub trait Scalar:
    num_traits::Float + num_traits::NumAssign + Sum + Default + Debug + Send + Sync + 'static + sealed::Sealed
{
    /// The nearest value to `value`.
    fn of(value: f64) -> Self;

    /// The value as an `f64`, exactly.
    fn widen(self) -> f64;
}

impl Scalar for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

impl Scalar for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        f64::from(self)
    }
}

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for f32 {}
}
