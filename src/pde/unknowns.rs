//! The number and the kinds of the unknowns, as a type.

use crate::{Complex, field::ReIm};

mod sealed {
    pub trait Sealed {}
}

/// How many unknowns a [`Problem`](super::Problem) has, and so what its solution is.
///
/// | header | type | solution |
/// | --- | --- | --- |
/// | `u` | [`Single`] | a field |
/// | `[u, w]` | [`Coupled<2>`] | an array of fields |
/// | `psi: Complex` | [`Complex`] | a [`ComplexField`](crate::field::ComplexField) |
/// | `[a: Complex, b: Complex]` | `[Complex; 2]` | an array of those |
/// | `[psi: Complex, n]` or `(psi: Complex, n)` | `(Complex, Single)` | a tuple |
///
/// The trait is sealed.
pub trait Unknowns: sealed::Sealed + 'static {
    /// One `T` for each real unknown, and two for a complex one.
    type Of<T>;

    /// Calls `make` with the number of each real unknown or part, in order.
    #[doc(hidden)]
    fn from_fn<T>(make: impl FnMut(usize) -> T) -> Self::Of<T>;

    /// The values, in order.
    #[doc(hidden)]
    fn into_vec<T>(values: Self::Of<T>) -> Vec<T>;

    /// The values, or the first error.
    #[doc(hidden)]
    fn transpose<T, E>(values: Self::Of<Result<T, E>>) -> Result<Self::Of<T>, E>;
}

/// One unknown. The solution is a field.
#[derive(Clone, Copy, Debug)]
pub enum Single {}

/// `N` unknowns. The solution is an array of fields.
#[derive(Clone, Copy, Debug)]
pub enum Coupled<const N: usize> {}

impl sealed::Sealed for Single {}

impl Unknowns for Single {
    type Of<T> = T;

    fn from_fn<T>(mut make: impl FnMut(usize) -> T) -> T {
        make(0)
    }

    fn into_vec<T>(value: T) -> Vec<T> {
        vec![value]
    }

    fn transpose<T, E>(value: Result<T, E>) -> Result<T, E> {
        value
    }
}

impl<const N: usize> sealed::Sealed for Coupled<N> {}

impl<const N: usize> Unknowns for Coupled<N> {
    type Of<T> = [T; N];

    fn from_fn<T>(make: impl FnMut(usize) -> T) -> [T; N] {
        std::array::from_fn(make)
    }

    fn into_vec<T>(values: [T; N]) -> Vec<T> {
        values.into()
    }

    fn transpose<T, E>(values: [Result<T, E>; N]) -> Result<[T; N], E> {
        let values = values.into_iter().collect::<Result<Vec<T>, E>>()?;
        Ok(values.try_into().unwrap_or_else(|_| unreachable!("an array of N gives N values")))
    }
}

impl sealed::Sealed for Complex {}

impl Unknowns for Complex {
    type Of<T> = ReIm<T>;

    fn from_fn<T>(mut make: impl FnMut(usize) -> T) -> ReIm<T> {
        ReIm { re: make(0), im: make(1) }
    }

    fn into_vec<T>(parts: ReIm<T>) -> Vec<T> {
        vec![parts.re, parts.im]
    }

    fn transpose<T, E>(parts: ReIm<Result<T, E>>) -> Result<ReIm<T>, E> {
        Ok(ReIm { re: parts.re?, im: parts.im? })
    }
}

impl<const N: usize> sealed::Sealed for [Complex; N] {}

impl<const N: usize> Unknowns for [Complex; N] {
    type Of<T> = [ReIm<T>; N];

    fn from_fn<T>(mut make: impl FnMut(usize) -> T) -> [ReIm<T>; N] {
        std::array::from_fn(|unknown| Complex::from_fn(|part| make(2 * unknown + part)))
    }

    fn into_vec<T>(values: [ReIm<T>; N]) -> Vec<T> {
        values.into_iter().flat_map(Complex::into_vec).collect()
    }

    fn transpose<T, E>(values: [ReIm<Result<T, E>>; N]) -> Result<[ReIm<T>; N], E> {
        Coupled::<N>::transpose(values.map(Complex::transpose))
    }
}

macro_rules! tuples {
    () => {};
    ($kind:ident $value:ident $($kinds:ident $values:ident)*) => {
        tuples!(@one $kind $value $($kinds $values)*);
        tuples!($($kinds $values)*);
    };
    (@one $($kind:ident $value:ident)*) => {
        impl<$($kind: Unknowns),*> sealed::Sealed for ($($kind,)*) {}

        impl<$($kind: Unknowns),*> Unknowns for ($($kind,)*) {
            type Of<T> = ($($kind::Of<T>,)*);

            fn from_fn<T>(mut make: impl FnMut(usize) -> T) -> Self::Of<T> {
                let mut made = 0;
                let mut next = |_| {
                    made += 1;
                    make(made - 1)
                };
                ($($kind::from_fn(&mut next),)*)
            }

            fn into_vec<T>(($($value,)*): Self::Of<T>) -> Vec<T> {
                [$($kind::into_vec($value)),*].into_iter().flatten().collect()
            }

            fn transpose<T, E>(($($value,)*): Self::Of<Result<T, E>>) -> Result<Self::Of<T>, E> {
                Ok(($($kind::transpose($value)?,)*))
            }
        }
    };
}

tuples!(U0 u0 U1 u1 U2 u2 U3 u3 U4 u4 U5 u5 U6 u6 U7 u7);
