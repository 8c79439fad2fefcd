//! Restarted GMRES, preconditioned on the right.

use super::{
    Options, Report,
    equation::{self, Equation},
    vector::{axpy, combine, divide, dot, norm, zeros},
};
use crate::{LinearMap, Result, Scalar, error::check_finite};

/// Solves A x = b for any A by restarted GMRES, from the `x` given.
///
/// The preconditioner acts on the right, so the residual that is minimised is the true one. Memory
/// grows by one vector an iteration, up to [`Options::restart`].
///
/// # Errors
/// [`NotConverged`](crate::error::SolveError::NotConverged), with the last iterate left in `x`; or input
/// that has the wrong length or is not finite.
pub fn gmres<T: Scalar>(
    matrix: &dyn LinearMap<T>,
    preconditioner: Option<&dyn LinearMap<T>>,
    b: &[T],
    x: &mut [T],
    options: &Options,
) -> Result<Report> {
    equation::solve(("GMRES", iterate), matrix, preconditioner, b, x, options)
}

fn iterate<T: Scalar>(equation: &mut Equation<'_, T>, x: &mut [T]) -> Result<()> {
    let mut basis = vec![zeros(x.len())];
    equation.update_residual(x, &mut basis[0])?;
    while !equation.is_solved() {
        if equation.is_exhausted() {
            return Err(equation.not_converged());
        }
        let before = equation.residual;
        let converged = cycle(equation, x, &mut basis)? <= equation.target();
        equation.update_residual(x, &mut basis[0])?;
        // Slow progress is a stall only if the cycle itself expected more.
        let stalled = equation.residual > if converged { 0.5 } else { 0.999 } * before;
        if equation.is_solved() || ((converged || stalled) && equation.is_rounding(x, stalled)?) {
            break;
        }
        if stalled {
            return Err(equation.not_converged());
        }
    }
    Ok(())
}

/// One cycle from the residual in `basis[0]`. Updates `x`, and returns the residual that it expects.
fn cycle<T: Scalar>(equation: &mut Equation<'_, T>, x: &mut [T], basis: &mut Vec<Vec<T>>) -> Result<f64> {
    let ranks = equation.ranks.clone();
    let mut z = zeros(x.len());
    let mut fit = LeastSquares::new(equation.residual, T::epsilon().widen());
    let mut length = equation.residual;
    let mut directions = Vec::new();
    for j in 0..equation.options.restart {
        divide(length, &mut basis[j]);
        if basis.len() == j + 1 {
            basis.push(zeros(x.len()));
        }
        let (known, rest) = basis.split_at_mut(j + 1);
        let next = &mut rest[0];
        equation.precondition(&known[j], &mut z)?;
        equation.matrix.apply(&z, next)?;
        directions.extend(equation.options.keeps_directions.then(|| z.clone()));
        let mut column = Vec::with_capacity(j + 1);
        for vector in known {
            column.push(dot(vector, next, &ranks));
            axpy(-column[column.len() - 1], vector, next);
        }
        length = check_finite("the product with the matrix or the preconditioner", norm(next, &ranks))?;
        let independent = fit.push(column, length);
        equation.count(fit.residual())?;
        if !independent || fit.residual() <= equation.target() || equation.is_exhausted() {
            break;
        }
    }
    let vectors = if equation.options.keeps_directions { &directions } else { &*basis };
    let terms: Vec<_> = fit.solution().into_iter().zip(vectors.iter().map(Vec::as_slice)).collect();
    combine(&terms, &mut z);
    if equation.options.keeps_directions {
        std::mem::swap(&mut z, &mut basis[0]);
    } else {
        equation.precondition(&z, &mut basis[0])?;
    }
    axpy(equation.b_norm, &basis[0], x);
    Ok(fit.residual())
}

/// min ‖β e₁ − H y‖ for a Hessenberg matrix H that grows by columns, kept triangular by rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    /// (cos, sin) of each rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated β e₁.
    right: Vec<f64>,
    epsilon: f64,
}

impl LeastSquares {
    fn new(beta: f64, epsilon: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), right: vec![beta], epsilon }
    }

    /// Appends a column with the entry `below` its diagonal, unless it depends on the others.
    fn push(&mut self, mut column: Vec<f64>, below: f64) -> bool {
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let j = self.columns.len();
        let pivot = column[j].hypot(below);
        if pivot <= self.epsilon * column.iter().map(|entry| entry.abs()).sum::<f64>() {
            return false;
        }
        let (cos, sin) = (column[j] / pivot, below / pivot);
        column[j] = pivot;
        self.columns.push(column);
        self.rotations.push((cos, sin));
        self.right.push(-sin * self.right[j]);
        self.right[j] *= cos;
        true
    }

    fn residual(&self) -> f64 {
        self.right[self.columns.len()].abs()
    }

    fn solution(&self) -> Vec<f64> {
        let mut y = self.right[..self.columns.len()].to_vec();
        for (j, column) in self.columns.iter().enumerate().rev() {
            y[j] /= column[j];
            for i in 0..j {
                y[i] -= column[i] * y[j];
            }
        }
        y
    }
}
