//! What solvers and steppers need of a matrix.

use crate::{Result, Scalar, ranks::Ranks};

/// A square linear map on slices: an operator, a preconditioner, or a matrix of one's own.
pub trait LinearMap<T: Scalar = f64> {
    /// The length of the slices that it maps, on this rank.
    fn size(&self) -> usize;

    /// Overwrites `output` with the map of `input`.
    fn apply(&self, input: &[T], output: &mut [T]) -> Result<()>;

    /// The processes over which the slices are spread.
    fn ranks(&self) -> Ranks {
        Ranks::default()
    }
}
