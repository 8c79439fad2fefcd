//! A preconditioner used as a solver.

use super::{
    Options, Report,
    equation::{self, Equation},
    vector::{axpy, zeros},
};
use crate::{LinearMap, Result, Scalar};

/// Iterations without a new lowest residual after which the iteration has stalled.
const PATIENCE: usize = 20;

/// Solves A x = b by x ← x + B (b − A x), from the `x` given: multigrid, if B is one cycle.
///
/// # Errors
/// [`NotConverged`](crate::error::SolveError::NotConverged) if the iteration stalls or diverges, with
/// the last iterate left in `x`; or input that has the wrong length or is not finite.
pub fn stationary<T: Scalar>(
    matrix: &dyn LinearMap<T>,
    preconditioner: &dyn LinearMap<T>,
    b: &[T],
    x: &mut [T],
    options: &Options,
) -> Result<Report> {
    equation::solve(("the stationary iteration", iterate), matrix, Some(preconditioner), b, x, options)
}

fn iterate<T: Scalar>(equation: &mut Equation<'_, T>, x: &mut [T]) -> Result<()> {
    let (mut r, mut z) = (zeros(x.len()), zeros(x.len()));
    equation.update_residual(x, &mut r)?;
    let (mut best, mut best_at) = (equation.residual, 0);
    while !equation.is_solved() {
        let idle = equation.iterations - best_at;
        if idle >= 3 && equation.is_rounding(x, true)? {
            break;
        }
        if idle >= PATIENCE || equation.residual > 1e8 * best || equation.is_exhausted() {
            return Err(equation.not_converged());
        }
        equation.precondition(&r, &mut z)?;
        axpy(equation.b_norm, &z, x);
        equation.update_residual(x, &mut r)?;
        equation.count(equation.residual)?;
        if equation.residual < best {
            (best, best_at) = (equation.residual, equation.iterations);
        }
    }
    Ok(())
}
