//! One solve: iterate, turn to a stronger preconditioner if that is slow, and see that the error is small too.

use super::{
    Solver,
    inverse::Inverse,
    matrix::Matrix,
    units::{Scaled, Units},
};
use crate::{
    Error, LinearMap, Result,
    error::SolveError,
    solve::{
        self, MAX_ITERATIONS, Options, Patience, Report,
        vector::{axpby, axpy, zeros},
    },
};
use std::cell::RefCell;

/// The entries of all the vectors that GMRES keeps when no stronger preconditioner is left.
const KRYLOV_ENTRIES: usize = 1 << 27;
/// The most vectors that it keeps then.
const LONGEST_RESTART: usize = 2000;
/// The share of the memory limit that they may take, and the fewest that are of use.
const KRYLOV_MEMORY: (f64, usize) = (0.25, 10);
/// Without a stronger method at hand: the iterations after which GMRES may be given up, and the multiple of its limit that
/// it must be heading for. Its rate can still rise late. The residual of conjugate gradients tells nothing of the kind.
const HOPELESS: (usize, usize) = (400, 20);
/// A relative error up to this multiple of the tolerance is taken for what the residual promised.
const ERROR_MARGIN: f64 = 1e4;
/// So is any below this, which rounding can leave on a fine grid.
const ERROR_FLOOR: f64 = 1e-8;
/// A solution that rounding moves by more than this is refused. Its error is a few times as much.
const ERROR_CEILING: f64 = 2e-5;
/// The relative residual of each correction.
const CORRECTION_TOLERANCE: f64 = 1e-3;
/// A correction that is above this share of the last one is rounding noise.
const CONTRACTION: f64 = 0.25;

/// A system, and what its solves share.
pub(super) struct Solve<'a> {
    /// The map to solve with, and its borders.
    pub(super) system: &'a dyn LinearMap,
    pub(super) is_symmetric: &'a dyn Fn() -> Result<bool>,
    /// The blocks that stand for it.
    pub(super) model: &'a Matrix,
    pub(super) solver: Solver,
    pub(super) inverse: &'a RefCell<Inverse>,
}

impl Solve<'_> {
    pub(super) fn run(&self, load: &[f64], x: &mut [f64], options: &Options) -> Result<Report> {
        let units = self.units(load)?;
        let mut report = self.escalate(&units, load, x, options, 0)?;
        let allowed = (ERROR_MARGIN * options.tolerance).max(ERROR_FLOOR);
        // An iteration that ends at the accuracy of the grid has measured its error.
        if allowed >= 1.0 || (report.residual > options.tolerance && !report.limited_by_rounding) {
            return Ok(report);
        }
        // Rows of very different sizes, as at a high contrast, hide the residuals of the small ones.
        let mut residual = zeros(load.len());
        let mut correction = zeros(load.len());
        let update = |x: &[f64], residual: &mut [f64]| {
            self.system.apply(x, residual).map(|()| axpby(1.0, load, -1.0, residual))
        };
        update(x, &mut residual)?;
        self.inverse.borrow().estimate(&residual, &mut correction)?;
        let mut error = self.relative_size(&units, &correction, x);
        let limit = options.max_iterations.unwrap_or(MAX_ITERATIONS);
        let mut previous = f64::INFINITY;
        let inner = Options { finest: None, ..options.clone().tolerance(CORRECTION_TOLERANCE) };
        while error > allowed {
            correction.fill(0.0);
            report.iterations =
                match self.escalate(&units, &residual, &mut correction, &inner, report.iterations) {
                    Ok(report) => report.iterations,
                    Err(Error::Solve(SolveError::NotConverged { iterations, residual, .. }))
                        if residual < CONTRACTION =>
                    {
                        iterations
                    }
                    Err(Error::Solve(SolveError::NotConverged { .. })) if error <= ERROR_CEILING => break,
                    Err(Error::Solve(SolveError::NotConverged { iterations, .. })) if iterations < limit => {
                        return Err(SolveError::IllConditioned { error }.into());
                    }
                    Err(error) => return Err(error),
                };
            axpy(1.0, &correction, x);
            error = self.relative_size(&units, &correction, x);
            if error > allowed && error > CONTRACTION * previous {
                if error > ERROR_CEILING {
                    return Err(SolveError::IllConditioned { error }.into());
                }
                break;
            }
            previous = error;
            update(x, &mut residual)?;
        }
        Ok(Report { limited_by_rounding: report.limited_by_rounding || error > allowed, ..report })
    }

    /// The scales of the blocks. Where no block joins two sets of unknowns, their loads decide between them.
    fn units(&self, load: &[f64]) -> Result<Units> {
        let (layout, inverse) = (self.model.layout(), self.inverse.borrow());
        let mut units = self.model.units.clone();
        if inverse.components().count() > 1 {
            // The system may join what the blocks do not, so a load can arrive from the others.
            let mut guess = zeros(load.len());
            let mut image = zeros(load.len());
            inverse.apply(load, &mut guess)?;
            self.system.apply(&guess, &mut image)?;
            let sizes = [layout.norms(load), layout.norms(&image)];
            for unknowns in inverse.components() {
                let size =
                    unknowns.iter().map(|&own| units.rows[own] * (sizes[0][own] + sizes[1][own])).sum();
                units.normalise(unknowns, size);
            }
        }
        Ok(units)
    }

    /// The size of `change` beside that of `x`; the greatest for any set of coupled unknowns.
    fn relative_size(&self, units: &Units, change: &[f64], x: &[f64]) -> f64 {
        let norms = [change, x].map(|vector| self.model.layout().norms(vector));
        let of_component = |unknowns: &[usize]| {
            let [change, x] = norms
                .each_ref()
                .map(|norms| unknowns.iter().map(|&own| norms[own] / units.columns[own]).sum::<f64>());
            if x > 0.0 { change / x } else { 0.0 }
        };
        self.inverse.borrow().components().map(of_component).fold(0.0, f64::max)
    }

    /// Iterates with ever stronger preconditioners. The iterations count on from those `spent`.
    fn escalate(
        &self,
        units: &Units,
        load: &[f64],
        x: &mut [f64],
        options: &Options,
        mut spent: usize,
    ) -> Result<Report> {
        let limit = options.max_iterations.unwrap_or(MAX_ITERATIONS);
        loop {
            let patience = self.inverse.borrow().patience();
            let left = limit.saturating_sub(spent);
            let patience = patience.map(|patience| Patience { most: patience.most.min(left), ..patience });
            let options = Options { patience, ..options.clone().max_iterations(left) };
            match self.iterate(units, load, x, options) {
                Ok(report) => return Ok(Report { iterations: spent + report.iterations, ..report }),
                Err(Error::Solve(SolveError::NotConverged { method, iterations, residual, tolerance })) => {
                    spent += iterations;
                    if patience.is_none() || spent >= limit {
                        return Err(SolveError::NotConverged {
                            method,
                            iterations: spent,
                            residual,
                            tolerance,
                        }
                        .into());
                    }
                    if residual > 1.0 {
                        x.fill(0.0);
                    }
                    self.inverse.borrow_mut().strengthen()?;
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// One run of the iteration that suits the preconditioner at hand.
    fn iterate(&self, units: &Units, load: &[f64], x: &mut [f64], mut options: Options) -> Result<Report> {
        let inverse = &*self.inverse.borrow();
        let conjugate_gradients = |x: &mut [f64]| {
            let symmetric = Units { rows: units.rows.clone(), columns: units.rows.clone() };
            self.scaled(&symmetric, load, x, &|matrix, inverse, b, x| {
                solve::cg(matrix, Some(inverse), b, x, &options)
            })
        };
        match self.solver {
            Solver::ConjugateGradients if !(self.is_symmetric)()? => {
                let remedy = "the matrix is not symmetric, so use `Solver::Gmres`";
                return Err(Error::invalid("solver", self.solver, remedy));
            }
            Solver::ConjugateGradients => return conjugate_gradients(x),
            Solver::Multigrid(_) => {
                return self.scaled(units, load, x, &|matrix, cycle, b, x| {
                    solve::stationary(matrix, cycle, b, x, &options)
                });
            }
            Solver::Automatic if inverse.is_symmetric() && (self.is_symmetric)()? => {
                match conjugate_gradients(x) {
                    // A negative reaction, as in Helmholtz's equation.
                    Err(Error::Solve(SolveError::Indefinite { .. })) => x.fill(0.0),
                    outcome => return outcome,
                }
            }
            Solver::Automatic | Solver::Gmres | Solver::Direct => {}
        }
        let layout = self.model.layout();
        options.keeps_directions = inverse.has_factors();
        let entries = layout.dofs().max(1) * (1 + usize::from(options.keeps_directions));
        // Flows that turn, and high wave numbers, defeat a short restart.
        if options.keeps_directions || options.patience.is_none() {
            options.restart = (KRYLOV_ENTRIES / entries).min(LONGEST_RESTART).max(options.restart);
        }
        let fitting = KRYLOV_MEMORY.0 * layout.memory_limit() / (entries * size_of::<f64>()) as f64;
        options.restart = options.restart.min(KRYLOV_MEMORY.1.max(fitting as usize));
        let most = options.max_iterations.unwrap_or(MAX_ITERATIONS).saturating_mul(HOPELESS.1);
        options.patience.get_or_insert(Patience { trial: HOPELESS.0, most });
        self.scaled(units, load, x, &|matrix, inverse, b, x| {
            solve::gmres(matrix, Some(inverse), b, x, &options)
        })
    }

    /// Runs `iteration` on the system in `units`.
    fn scaled(&self, units: &Units, load: &[f64], x: &mut [f64], iteration: Iteration) -> Result<Report> {
        let (layout, inverse) = (self.model.layout(), &*self.inverse.borrow());
        if layout.count() == 1 {
            return iteration(self.system, inverse, load, x);
        }
        let [matrix, inverse] = Scaled::pair(self.system, inverse, layout, units);
        let mut load = load.to_vec();
        layout.rescale(&units.rows, 1, &mut load);
        layout.rescale(&units.columns, -1, x);
        let outcome = iteration(&matrix, &inverse, &load, x);
        layout.rescale(&units.columns, 1, x);
        outcome
    }
}

/// Given the matrix, its preconditioner, the load and the start.
type Iteration<'a> = &'a dyn Fn(&dyn LinearMap, &dyn LinearMap, &[f64], &mut [f64]) -> Result<Report>;
