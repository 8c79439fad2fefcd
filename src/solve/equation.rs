//! What the iterations for A x = b share: checks, the true residual, and when to stop.

use super::{MAX_ITERATIONS, Options, Patience, Report, vector};
use crate::{
    Error, LinearMap, Result, Scalar,
    error::{SolveError, check_finite, check_length},
    progress::Event,
    ranks::Ranks,
};

/// The backward error, in units of ε, that no further iteration can be expected to lower.
const ATTAINABLE: f64 = 8.0;
/// The backward error, in units of ε, up to which a stall is put down to rounding.
const ROUNDING: f64 = 1000.0;
/// The share of the finest coefficients' norm that a step may have and count as negligible. That norm is a few times
/// the error of the grid, and the error that is left is about the size of the last step.
const GRID_SHARE: f64 = 0.001;
/// Steps say so only while each iteration leaves at most this share of the residual, on average.
const BRISK: f64 = 0.7;
/// And only once the residual has fallen as far as that gives in so many iterations.
const TRUSTED: usize = 20;

/// A x = b, and the state of an iteration on it. Residuals are relative to ‖b‖.
pub(super) struct Equation<'a, T: Scalar> {
    pub(super) matrix: &'a dyn LinearMap<T>,
    preconditioner: Option<&'a dyn LinearMap<T>>,
    b: &'a [T],
    pub(super) options: &'a Options,
    pub(super) ranks: Ranks,
    pub(super) b_norm: f64,
    pub(super) iterations: usize,
    /// The true residual, when it was last computed.
    pub(super) residual: f64,
    method: &'static str,
    matrix_norm: Option<f64>,
    /// The least residual up to each iteration.
    history: Vec<f64>,
    has_met_grid: bool,
}

/// An iteration: it returns `Ok` once [`Equation::is_solved`] or [`Equation::is_rounding`] holds.
type Iteration<T> = fn(&mut Equation<'_, T>, &mut [T]) -> Result<()>;

/// Checks the input, runs `iterate` and reports.
pub(super) fn solve<T: Scalar>(
    (method, iterate): (&'static str, Iteration<T>),
    matrix: &dyn LinearMap<T>,
    preconditioner: Option<&dyn LinearMap<T>>,
    b: &[T],
    x: &mut [T],
    options: &Options,
) -> Result<Report> {
    options.check()?;
    check_length("the right-hand side", matrix.size(), b.len())?;
    check_length("the solution", matrix.size(), x.len())?;
    check_length("the preconditioner", matrix.size(), preconditioner.map_or(b.len(), |p| p.size()))?;
    let ranks = matrix.ranks();
    let b_norm = check_finite("the right-hand side", vector::norm(b, &ranks))?;
    check_finite("the initial guess", vector::norm(x, &ranks))?;
    if b_norm == 0.0 {
        x.fill(T::zero());
        return Ok(Report::default());
    }
    let mut equation = Equation {
        matrix,
        preconditioner,
        b,
        options,
        ranks: ranks.clone(),
        b_norm,
        iterations: 0,
        residual: 1.0,
        method,
        matrix_norm: None,
        history: Vec::new(),
        has_met_grid: false,
    };
    let outcome = ranks.iterate(x, |x| iterate(&mut equation, x)).or_else(|error| match error {
        Error::Solve(_) => matrix.check_solvable(b).and(Err(error)),
        _ => Err(error),
    });
    options.watch.finish(outcome)?;
    let Equation { iterations, residual, .. } = equation;
    Ok(Report { iterations, residual, newton_steps: 0, limited_by_rounding: !equation.is_solved() })
}

impl<T: Scalar> Equation<'_, T> {
    /// Sets r = (b − A x) / ‖b‖, so that no product of residuals overflows, and records its norm.
    pub(super) fn update_residual(&mut self, x: &[T], r: &mut [T]) -> Result<()> {
        if self.iterations == 0 && vector::norm(x, &self.ranks) == 0.0 {
            vector::copy(self.b, r);
        } else {
            self.matrix.apply(x, r)?;
            vector::axpby(1.0, self.b, -1.0, r);
        }
        vector::divide(self.b_norm, r);
        self.residual = check_finite("the product with the matrix", vector::norm(r, &self.ranks))?;
        Ok(())
    }

    pub(super) fn precondition(&self, r: &[T], z: &mut [T]) -> Result<()> {
        match self.preconditioner {
            Some(preconditioner) => preconditioner.apply(r, z)?,
            None => vector::copy(r, z),
        }
        Ok(())
    }

    /// The value at which a residual from a recurrence is worth checking against the true one.
    pub(super) fn target(&self) -> f64 {
        self.options.tolerance.max(T::epsilon().widen())
    }

    pub(super) fn is_solved(&self) -> bool {
        self.residual <= self.options.tolerance || self.has_met_grid
    }

    /// Whether rounding explains the true residual of an iteration that has converged by its own
    /// recurrence or, with a wider margin, that has `stalled`.
    pub(super) fn is_rounding(&mut self, x: &[T], stalled: bool) -> Result<bool> {
        self.is_below_floor(self.residual, x, stalled)
    }

    /// Whether `residual` is within the margin of ε (‖A‖‖x‖ + ‖b‖). Above ε^¼ it never is: a huge x
    /// gives a system without a solution a small backward error too.
    pub(super) fn is_below_floor(&mut self, residual: f64, x: &[T], stalled: bool) -> Result<bool> {
        let epsilon = T::epsilon().widen();
        if residual > epsilon.powf(0.25) {
            return Ok(false);
        }
        let size = self.matrix_norm()? * (vector::norm(x, &self.ranks) / self.b_norm) + 1.0;
        Ok(residual <= if stalled { ROUNDING } else { ATTAINABLE } * epsilon * size)
    }

    /// A lower bound of ‖A‖ from one random vector.
    pub(super) fn matrix_norm(&mut self) -> Result<f64> {
        if let Some(norm) = self.matrix_norm {
            return Ok(norm);
        }
        let probe = vector::noise(self.b.len(), &self.ranks);
        let mut image = vector::zeros(self.b.len());
        self.matrix.apply(&probe, &mut image)?;
        let norm = vector::norm(&image, &self.ranks) / vector::norm(&probe, &self.ranks);
        Ok(*self.matrix_norm.insert(norm))
    }

    /// Whether the iterations are used up, or would be by far at their present rate.
    pub(super) fn is_exhausted(&self) -> bool {
        let limit = self.options.max_iterations.unwrap_or(MAX_ITERATIONS);
        let is_slow = |Patience { trial, most }| self.iterations >= trial && self.remaining() > most as f64;
        self.iterations >= limit || self.options.patience.is_some_and(is_slow)
    }

    /// Ends the solve, if the options allow it and `step` times `direction` is far below the error of the grid.
    pub(super) fn meets_grid(&mut self, step: f64, direction: &[T], x: &[T]) -> bool {
        let Some(finest) = &self.options.finest else { return false };
        if self.history.last().is_none_or(|&least| least > BRISK.powi(self.iterations.max(TRUSTED) as i32)) {
            return false;
        }
        let alone = Ranks::default();
        let square = finest.iter().map(|range| vector::norm(&x[range.clone()], &alone).powi(2)).sum();
        let allowed = GRID_SHARE * self.ranks.sum_for("finest", square).sqrt();
        self.has_met_grid = step * vector::norm(direction, &self.ranks) <= allowed;
        self.has_met_grid
    }

    /// The iterations to the target, at the rate of the latter half of those so far.
    fn remaining(&self) -> f64 {
        let half = self.history.len() / 2;
        let (earlier, latest) = (self.history[half - 1], self.history[self.history.len() - 1]);
        (latest / self.target()).ln().max(0.0) / (earlier / latest).ln() * half as f64
    }

    /// Counts an iteration that reached `residual`, and tells the observer.
    pub(super) fn count(&mut self, residual: f64) -> Result<()> {
        self.iterations += 1;
        self.history.push(self.history.last().map_or(residual, |least| least.min(residual)));
        let Options { tolerance, watch, .. } = self.options;
        watch.notify(
            Event::Iteration { iteration: self.iterations, residual, tolerance: *tolerance },
            &self.ranks,
        )
    }

    pub(super) fn not_converged(&self) -> Error {
        let Self { method, iterations, residual, .. } = *self;
        SolveError::NotConverged { method, iterations, residual, tolerance: self.options.tolerance }.into()
    }
}
