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

    /// An error that says why A x = b has no solution, where the map can tell. A solver that has failed asks this,
    /// and returns that error in place of its own.
    fn check_solvable(&self, _b: &[T]) -> Result<()> {
        Ok(())
    }
}
