//! What solvers and steppers need of a matrix.

use crate::{Result, Scalar, error::check_length, ranks::Ranks};
use sprs::CsMat;
use std::sync::Arc;

/// A square linear map on slices: an operator, a preconditioner, or a matrix of one's own.
///
/// ```
/// use hypercross::{LinearMap, Result, solve};
///
/// struct Diagonal(Vec<f64>);
///
/// impl LinearMap for Diagonal {
///     fn size(&self) -> usize {
///         self.0.len()
///     }
///
///     fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
///         (0..self.size()).for_each(|i| output[i] = self.0[i] * input[i]);
///         Ok(())
///     }
/// }
///
/// let mut x = [0.0; 2];
/// solve::cg(&Diagonal(vec![2.0, 4.0]), None, &[1.0, 1.0], &mut x, &solve::Options::default())?;
/// assert!((x[0] - 0.5).abs() < 1e-9 && (x[1] - 0.25).abs() < 1e-9);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub trait LinearMap<T: Scalar = f64> {
    /// The length of the slices that it maps, on this rank.
    fn size(&self) -> usize;

    /// Overwrites `output` with the map of `input`.
    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()>;

    /// The processes over which the slices are spread. A map that wraps an operator passes on the operator's.
    fn ranks(&self) -> Ranks {
        Ranks::default()
    }

    /// An error that says why A x = b has no solution, where the map can tell. A solver that has failed asks this,
    /// and returns that error in place of its own.
    fn check_solvable(&self, _b: &[T]) -> Result<()> {
        Ok(())
    }
}

macro_rules! forward {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, M: LinearMap<T> + ?Sized> LinearMap<T> for $pointer {
            fn size(&self) -> usize {
                M::size(self)
            }

            fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
                M::apply(self, input, output)
            }

            fn ranks(&self) -> Ranks {
                M::ranks(self)
            }

            fn check_solvable(&self, b: &[T]) -> Result<()> {
                M::check_solvable(self, b)
            }
        }
    )*};
}

forward!(&M, Box<M>, Arc<M>);

impl<T: Scalar> LinearMap<T> for CsMat<T> {
    fn size(&self) -> usize {
        self.rows()
    }

    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()> {
        check_length("the input", self.cols(), input.len())?;
        check_length("the output", self.rows(), output.len())?;
        output.fill(T::zero());
        for (outer, line) in self.outer_iterator().enumerate() {
            if self.is_csr() {
                output[outer] = line.iter().map(|(column, &entry)| entry * input[column]).sum();
            } else {
                line.iter().for_each(|(row, &entry)| output[row] += entry * input[outer]);
            }
        }
        Ok(())
    }
}
