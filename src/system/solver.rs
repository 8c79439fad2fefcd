//! The one policy for linear solves: which method, with which preconditioner.

use super::{Blocks, Border, inverse::Inverse, matrix::Matrix};
use crate::{
    Error, LinearMap, Result,
    error::SolveError,
    operator::Operator,
    precondition::Subgrids,
    solve::{self, Report},
};
use std::{cell::RefCell, sync::Arc};

/// The entries of all the vectors that GMRES keeps when no stronger preconditioner is left.
const KRYLOV_ENTRIES: usize = 1 << 27;
/// The most vectors that it keeps then.
const LONGEST_RESTART: usize = 2000;

/// The method for linear systems: those of a steady problem, of Newton's steps and of implicit stages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Solver {
    /// The preconditioner that is expected to be cheapest, and a stronger one if that is slow. It goes with conjugate
    /// gradients where both it and the matrix are symmetric and definite, and else with GMRES.
    #[default]
    Automatic,
    /// Preconditioned conjugate gradients.
    ConjugateGradients,
    /// Preconditioned GMRES.
    Gmres,
    /// Sparse LU of the assembled matrix: on a sparse grid for up to some 10⁴ unknowns, and on a full one for far more.
    Direct,
    /// Multigrid cycles on these subgrids, for one equation in `Hat` or `Lagrange` on a grid that is not adapted.
    Multigrid(Subgrids),
}

type Build = Arc<dyn Fn(&Operator) -> Result<Box<dyn LinearMap + Send>> + Send + Sync>;

/// What the user asks of every linear solve.
#[derive(Clone, Default)]
pub(crate) struct Policy {
    pub(crate) solver: Solver,
    /// Makes the preconditioner of a diagonal block.
    pub(crate) preconditioner: Option<Build>,
}

/// Blocks with their constraints and borders, prepared for many solves.
pub(crate) struct LinearSystem {
    matrix: Matrix,
    solver: Solver,
    /// A slow solve leaves a stronger one for the solves after it.
    inverse: RefCell<Inverse>,
}

impl LinearSystem {
    /// `blocks` are [constrained](Blocks::constrained). They are the matrix, or a close model of it.
    pub(crate) fn new(blocks: Blocks, borders: Vec<Border>, policy: &Policy) -> Result<Self> {
        let matrix = Matrix { blocks, borders };
        let inverse = RefCell::new(Inverse::new(&matrix, policy)?);
        Ok(Self { matrix, solver: policy.solver, inverse })
    }

    #[allow(dead_code)]
    pub(crate) fn blocks(&self) -> &Blocks {
        &self.matrix.blocks
    }

    /// Applies the preconditioner once. It need not be symmetric.
    #[allow(dead_code)]
    pub(crate) fn precondition(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.inverse.borrow().apply(input, output)
    }

    /// Solves with the blocks and borders, from the `x` given. `load` and `x` are zero on the fixed entries.
    pub(crate) fn solve(&self, load: &[f64], x: &mut [f64], options: &solve::Options) -> Result<Report> {
        self.solve_with(&self.matrix.blocks, &|| self.matrix.blocks.is_symmetric(), load, x, options)
    }

    /// The same with the `matrix` that the blocks stand for in their place. The borders are added to it.
    pub(crate) fn solve_with(
        &self,
        matrix: &dyn LinearMap,
        is_symmetric: &dyn Fn() -> Result<bool>,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        let system = self.matrix.around(matrix);
        let limit = options.max_iterations.unwrap_or(solve::MAX_ITERATIONS);
        let mut spent = 0;
        loop {
            let patience = self.inverse.borrow().patience();
            let options = solve::Options { patience, ..options.clone().max_iterations(limit - spent) };
            match self.iterate(&system, is_symmetric, load, x, options) {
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
    fn iterate(
        &self,
        system: &dyn LinearMap,
        is_symmetric: &dyn Fn() -> Result<bool>,
        load: &[f64],
        x: &mut [f64],
        mut options: solve::Options,
    ) -> Result<Report> {
        let inverse = &*self.inverse.borrow();
        match self.solver {
            Solver::ConjugateGradients if !is_symmetric()? => {
                let remedy = "the matrix is not symmetric, so use `Solver::Gmres`";
                return Err(Error::invalid("solver", self.solver, remedy));
            }
            Solver::ConjugateGradients => return solve::cg(system, Some(inverse), load, x, &options),
            Solver::Multigrid(_) => return solve::stationary(system, inverse, load, x, &options),
            Solver::Automatic if inverse.is_symmetric() && is_symmetric()? => {
                match solve::cg(system, Some(inverse), load, x, &options) {
                    // A negative reaction, as in Helmholtz's equation.
                    Err(Error::Solve(SolveError::Indefinite { .. })) => x.fill(0.0),
                    outcome => return outcome,
                }
            }
            Solver::Automatic | Solver::Gmres | Solver::Direct => {}
        }
        options.keeps_directions = inverse.has_factors();
        // Flows that turn, and high wave numbers, defeat a short restart.
        if options.keeps_directions || options.patience.is_none() {
            let vectors = KRYLOV_ENTRIES
                / self.matrix.layout().dofs().max(1)
                / (1 + usize::from(options.keeps_directions));
            options.restart = vectors.min(LONGEST_RESTART).max(options.restart);
        }
        solve::gmres(system, Some(inverse), load, x, &options)
    }
}
