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

/// The dot product of two short slices.
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(crate) use sealed::Pair;

mod sealed {
    /// An input and an output whose type is known only at run time.
    #[derive(Debug)]
    pub enum Pair<'a> {
        Double(&'a [f64], &'a mut [f64]),
        Single(&'a [f32], &'a mut [f32]),
    }

    pub trait Sealed: Sized {
        fn pair<'a>(input: &'a [Self], output: &'a mut [Self]) -> Pair<'a>;
    }

    impl Sealed for f64 {
        fn pair<'a>(input: &'a [f64], output: &'a mut [f64]) -> Pair<'a> {
            Pair::Double(input, output)
        }
    }

    impl Sealed for f32 {
        fn pair<'a>(input: &'a [f32], output: &'a mut [f32]) -> Pair<'a> {
            Pair::Single(input, output)
        }
    }
}
