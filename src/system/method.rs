//! The ways to invert unknowns that are coupled, and the choice between them.

use super::{
    Policy, Solver,
    cost::Estimate,
    cycle::{Cycle, Stages},
    matrix::Matrix,
};
use crate::{
    precondition::{Preconditioner, Subgrid},
    solve::Patience,
};

/// The most unknowns whose matrix is factorised in the hierarchical basis unasked.
const MOST_FOR_WHOLE: usize = 12_000;
/// The most subgrids in a cycle. More overlap so much that their factors cannot pay.
const MOST_SUBGRIDS: usize = 4000;
/// The share of the memory limit that factors may take unasked.
const MEMORY_SHARE: f64 = 0.5;
/// The iterations that products take on a Laplacian whose coefficient varies a little. If no more are expected, no
/// other method is priced until a solve is slow.
const FEW_ITERATIONS: f64 = 60.0;
/// The iterations expected where the coefficients do not tell, as for unknowns that are coupled.
const UNKNOWN_ITERATIONS: f64 = 250.0;
/// What products get where no other method is priced.
const UNPRICED: Patience = Patience { trial: 30, most: 300 };
/// The fewest iterations of products from which their rate is judged; and their least share of the cycle's price.
const TRIAL: (usize, f64) = (12, 0.01);
/// The fewest iterations of a cycle before the whole matrix is factorised. Its residual may stand still for dozens.
const CYCLE_TRIAL: usize = 150;

/// From the weakest to the strongest.
#[derive(Clone)]
pub(super) enum Method {
    /// A preconditioner for each diagonal block: the user's, or else [`Preconditioner`].
    Diagonal,
    /// Exact solves on subgrids. With one subgrid that is the inverse.
    Cycle(Stages),
    /// The factors of the whole matrix, in the hierarchical basis.
    Whole,
}

/// A method, and when to leave it for a stronger one.
#[derive(Clone)]
pub(super) struct Choice {
    pub(super) method: Method,
    pub(super) patience: Option<Patience>,
}

impl Choice {
    /// The method to start with, for a `matrix` on one grid.
    pub(super) fn first(matrix: &Matrix, policy: &Policy) -> Self {
        let layout = matrix.layout();
        let grid = layout.space(0).grid();
        let exact = || Subgrid::whole(grid).map(|whole| Cycle::stages(matrix, &[whole]));
        match policy.solver {
            Solver::Direct => return Self::last(exact().map_or(Method::Whole, Method::Cycle)),
            Solver::ConjugateGradients | Solver::Multigrid(_) => return Self::last(Method::Diagonal),
            _ if policy.preconditioner.is_some() => return Self::last(Method::Diagonal),
            Solver::Automatic | Solver::Gmres => {}
        }
        // A function of one axis of several has a single entry along the others.
        let space = layout.space(0);
        if (0..grid.dim()).filter(|&axis| space.modes()[axis] * space.line(axis).nodes.len() > 1).count() <= 1
        {
            return Self::last(exact().map_or(Method::Diagonal, Method::Cycle));
        }
        let expected = match matrix.blocks.get(0, 0) {
            _ if matrix.is_saddle_point() => f64::INFINITY,
            // The tails of a density make any contrast, and carry no weight.
            _ if layout.space(0).families().iter().any(|family| family.has_density()) => UNKNOWN_ITERATIONS,
            Some(block) if layout.count() == 1 => Preconditioner::expected_iterations(block),
            _ => UNKNOWN_ITERATIONS,
        };
        let unpriced = Self { method: Method::Diagonal, patience: Some(UNPRICED) };
        if expected <= FEW_ITERATIONS && Subgrid::whole(grid).is_none() {
            return unpriced;
        }
        let Some((cycle, estimate)) = Self::cycle(matrix) else { return unpriced };
        let iterations = estimate.total() / Estimate::of_products(matrix).iteration;
        let patience =
            Patience { trial: TRIAL.0.max((TRIAL.1 * iterations) as usize), most: iterations as usize };
        if iterations <= expected {
            cycle
        } else {
            Self { method: Method::Diagonal, patience: Some(patience) }
        }
    }

    /// What to try once this has been too slow.
    pub(super) fn next(&self, matrix: &Matrix) -> Option<Self> {
        self.patience?;
        match self.method {
            Method::Diagonal => Self::cycle(matrix).map(|(cycle, _)| cycle).or_else(|| Self::whole(matrix)),
            Method::Cycle(_) => Self::whole(matrix),
            Method::Whole => None,
        }
    }

    fn last(method: Method) -> Self {
        Self { method, patience: None }
    }

    /// The cycle, if it fits.
    fn cycle(matrix: &Matrix) -> Option<(Self, Estimate)> {
        let cover = Subgrid::cover(matrix.layout().space(0).grid(), MOST_SUBGRIDS)?;
        // The intersections take long to find, and are not needed to see that the rest is too much.
        if !fits(matrix, Estimate::of_cycle(matrix, cover.iter(), 1)) {
            return None;
        }
        let stages = Cycle::stages(matrix, &cover);
        let subgrids = stages.members.iter().flatten().map(|(subgrid, _)| subgrid);
        let estimate = Estimate::of_cycle(matrix, subgrids, 1 + stages.order().len());
        let has_next = cover.len() > 1 && Self::whole(matrix).is_some();
        let most = (Estimate::of_whole(matrix).total() / estimate.iteration) as usize;
        let patience = has_next.then_some(Patience { trial: CYCLE_TRIAL, most });
        fits(matrix, estimate).then_some((Self { method: Method::Cycle(stages), patience }, estimate))
    }

    /// The whole factorisation, if it fits.
    pub(super) fn whole(matrix: &Matrix) -> Option<Self> {
        let layout = matrix.layout();
        let is_small = layout.dofs() <= MOST_FOR_WHOLE && layout.ranks().count() == 1;
        (is_small && fits(matrix, Estimate::of_whole(matrix))).then(|| Self::last(Method::Whole))
    }
}

fn fits(matrix: &Matrix, estimate: Estimate) -> bool {
    estimate.bytes <= MEMORY_SHARE * matrix.layout().memory_limit()
}
