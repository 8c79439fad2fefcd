//! The one policy for linear solves: which method, with which preconditioner.

use super::{Blocks, Border, Layout, inverse::Inverse, matrix::Matrix, solve::Solve};
use crate::{
    LinearMap, Result,
    basis::Node,
    error::check_finite,
    operator::Operator,
    precondition::Subgrids,
    solve::{
        self, Report,
        vector::{axpy, noise, norm, zeros},
    },
};
use std::{
    cell::{OnceCell, RefCell},
    ops::Range,
    sync::Arc,
};

/// The vectors that a solve holds at the least: the load, the solution, those of the iteration and one of the kernel.
const LEAST_VECTORS: usize = 6;
/// The unknowns from which a solve may end at the accuracy of its grid. A smaller one is cheap to finish.
const LARGE: usize = 200_000;
/// Factors need no iteration if they recover a random vector to this relative error.
const DIRECT_ERROR: f64 = 1e-11;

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
    /// Whether factors alone solve it to rounding, once that is known.
    is_direct: OnceCell<bool>,
}

impl LinearSystem {
    /// `blocks` are [constrained](Blocks::constrained). They are the matrix, or a close model of it.
    pub(crate) fn new(blocks: Blocks, borders: Vec<Border>, policy: &Policy) -> Result<Self> {
        blocks.layout().check_memory(LEAST_VECTORS)?;
        let matrix = Matrix::new(blocks, borders);
        let inverse = RefCell::new(Inverse::new(&matrix, policy)?);
        Ok(Self { matrix, solver: policy.solver, inverse, is_direct: OnceCell::new() })
    }

    pub(crate) fn blocks(&self) -> &Blocks {
        &self.matrix.blocks
    }

    /// Applies the preconditioner once. It need not be symmetric.
    pub(crate) fn precondition(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.inverse.borrow().apply(input, output)
    }

    /// Solves with the blocks and borders, from the `x` given. `load` and `x` are zero on the fixed entries.
    pub(crate) fn solve(&self, load: &[f64], x: &mut [f64], options: &solve::Options) -> Result<Report> {
        self.solve_with(&self.matrix.blocks, &|| self.matrix.blocks.is_symmetric(), load, x, options)
    }

    /// The same for one of many solves, whose residual nobody reads. Sound factors then do without an iteration.
    pub(crate) fn solve_again(
        &self,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        if !(self.inverse.borrow().is_exact() && self.is_direct()?) {
            return self.solve(load, x, options);
        }
        self.precondition(load, x)?;
        check_finite("the solution", norm(x, self.matrix.layout().ranks()))?;
        Ok(Report { iterations: 1, ..Report::default() })
    }

    /// The test does not depend on any load, so a resumed run decides alike.
    fn is_direct(&self) -> Result<bool> {
        if let Some(&is_direct) = self.is_direct.get() {
            return Ok(is_direct);
        }
        let layout = self.matrix.layout();
        let mut probe = noise(layout.len(), layout.ranks());
        layout.zero_fixed(&mut probe)?;
        layout.rescale(&self.matrix.units.columns, 1, &mut probe);
        let (mut load, mut found) = (zeros(probe.len()), zeros(probe.len()));
        self.matrix.around(&self.matrix.blocks).apply(&probe, &mut load)?;
        self.precondition(&load, &mut found)?;
        axpy(-1.0, &probe, &mut found);
        let mut sizes = layout.norms(&found).into_iter().zip(layout.norms(&probe));
        Ok(*self.is_direct.get_or_init(|| sizes.all(|(error, size)| error <= DIRECT_ERROR * size)))
    }

    /// The same as [`solve`](Self::solve), with the `matrix` that the blocks stand for in their place. The borders are added to it.
    pub(crate) fn solve_with(
        &self,
        matrix: &dyn LinearMap,
        is_symmetric: &dyn Fn() -> Result<bool>,
        load: &[f64],
        x: &mut [f64],
        options: &solve::Options,
    ) -> Result<Report> {
        let system = self.matrix.around(matrix);
        let finest = options.follows_grid.then(|| finest_entries(self.matrix.layout())).flatten();
        let solve = Solve {
            system: &system,
            is_symmetric,
            model: &self.matrix,
            solver: self.solver,
            inverse: &self.inverse,
        };
        solve.run(load, x, &solve::Options { finest, ..options.clone() })
    }
}

/// The entries of the finest subspaces, if the system is large and their norm tells the error of its grid.
fn finest_entries(layout: &Layout) -> Option<Arc<[Range<usize>]>> {
    let space = layout.space(0);
    if layout.count() > 1 || layout.dofs() < LARGE || !(space.is_orthonormal() && space.grid().is_regular()) {
        return None;
    }
    let level = |cell: &[Node]| cell.iter().map(|node| node.level()).sum::<u32>();
    let deepest = space.grid().cells().map(level).max();
    let finest = space.owned().filter(|&cell| Some(level(space.grid().cell(cell))) == deepest);
    Some(finest.filter_map(|cell| space.entries(cell)).collect())
}
