//! One unknown or an array of them, as a type.

mod sealed {
    pub trait Sealed {}
}

/// How many unknowns a [`Problem`](super::Problem) has, and so what its solution is.
///
/// The trait is sealed: [`Single`] and [`Coupled`] are all there is.
pub trait Unknowns: sealed::Sealed + 'static {
    /// One `T` for each unknown: `T` itself, or an array.
    type Of<T>;

    /// Calls `make` with the number of each unknown, in order.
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
