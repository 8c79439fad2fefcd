//! Preconditioned conjugate gradients.

use super::{
    Options, Report,
    equation::{self, Equation},
    vector::{axpby, axpy, copy, dot, norm, zeros},
};
use crate::{
    Error, LinearMap, Result, Scalar,
    error::{SolveError, check_finite},
};

/// Solves A x = b by conjugate gradients, from the `x` given.
///
/// The matrix and the preconditioner, which approximates its inverse, are symmetric and positive
/// definite. A semidefinite matrix will do if b is in its range.
///
/// # Errors
/// [`SolveError::Indefinite`], [`SolveError::Singular`] or [`SolveError::NotConverged`], with the last
/// iterate left in `x`; or input that has the wrong length or is not finite.
pub fn cg<T: Scalar>(
    matrix: &dyn LinearMap<T>,
    preconditioner: Option<&dyn LinearMap<T>>,
    b: &[T],
    x: &mut [T],
    options: &Options,
) -> Result<Report> {
    equation::solve(("conjugate gradients", iterate), matrix, preconditioner, b, x, options)
}

/// Why a run of the recurrence ended.
enum End {
    Converged,
    /// The residual rose again from the level of rounding, as it does for a singular matrix.
    Rebounded,
    Exhausted,
    BrokeDown(Error),
}

/// Runs the recurrence, and again from the true residual for as long as that helps.
fn iterate<T: Scalar>(equation: &mut Equation<'_, T>, x: &mut [T]) -> Result<()> {
    let mut r = zeros(x.len());
    equation.update_residual(x, &mut r)?;
    while !equation.is_solved() {
        let before = equation.residual;
        let end = recur(equation, x, &mut r)?;
        equation.update_residual(x, &mut r)?;
        let gained = equation.residual < 0.5 * before;
        let stalled = match end {
            End::Exhausted if !equation.is_solved() => return Err(equation.not_converged()),
            End::Converged => !gained,
            _ => true,
        };
        if equation.is_solved() || equation.is_rounding(x, stalled)? {
            break;
        }
        match end {
            End::BrokeDown(error) => return Err(error),
            _ if !gained => return Err(equation.not_converged()),
            _ => {}
        }
    }
    Ok(())
}

fn recur<T: Scalar>(equation: &mut Equation<'_, T>, x: &mut [T], r: &mut [T]) -> Result<End> {
    let ranks = equation.ranks.clone();
    // `z` holds the preconditioned residual, then A p.
    let (mut p, mut z) = (zeros(x.len()), zeros(x.len()));
    let (mut previous, mut best) = (None, equation.residual);
    while !equation.is_exhausted() {
        let iteration = equation.iterations + 1;
        let indefinite = |what| End::BrokeDown(SolveError::Indefinite { what, iteration }.into());
        equation.precondition(r, &mut z)?;
        let rz = check_finite("the product with the preconditioner", dot(r, &z, &ranks))?;
        if rz <= 0.0 {
            return Ok(indefinite("preconditioner"));
        }
        match previous.replace(rz) {
            Some(previous) => axpby(1.0, &z, rz / previous, &mut p),
            None => copy(&z, &mut p),
        }
        equation.matrix.apply(&p, &mut z)?;
        let curvature = check_finite("the product with the matrix", dot(&p, &z, &ranks))?;
        if curvature <= 0.0 {
            let noise = 100.0 * T::epsilon().widen() * equation.matrix_norm()? * norm(&p, &ranks);
            let singular = norm(&z, &ranks) <= noise || -curvature <= 0.01 * noise * norm(&p, &ranks);
            return Ok(if singular {
                End::BrokeDown(SolveError::Singular.into())
            } else {
                indefinite("matrix")
            });
        }
        let step = rz / curvature;
        axpy(step * equation.b_norm, &p, x);
        axpy(-step, &z, r);
        let residual = norm(r, &ranks);
        equation.count(residual)?;
        if residual <= equation.target() || equation.meets_grid(step.max(1.0) * equation.b_norm, &p, x) {
            return Ok(End::Converged);
        }
        if residual > 30.0 * best && equation.is_below_floor(best, x, false)? {
            return Ok(End::Rebounded);
        }
        best = best.min(residual);
    }
    Ok(End::Exhausted)
}
