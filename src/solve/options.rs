//! What the iterative solvers are told, and what they tell.

use crate::{
    Error, Result,
    error::check_tolerance,
    progress::{Observer, Watch},
};
use std::{ops::Range, sync::Arc};

/// After `trial` iterations, a solve ends once its rate says that it needs over `most` more.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    pub(crate) trial: usize,
    pub(crate) most: usize,
}

/// The settings of an iterative solver. Values are checked when the solver starts.
#[derive(Clone, Debug)]
#[must_use]
pub struct Options {
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) restart: usize,
    pub(crate) watch: Watch,
    /// Present if the caller has a stronger method, or would rather have an error.
    pub(crate) patience: Option<Patience>,
    /// Whether nobody asked for the tolerance, so that a large system may end at the accuracy of its grid.
    pub(crate) follows_grid: bool,
    /// The entries whose norm is about the error of the grid, if conjugate gradients may end at a share of that.
    pub(crate) finest: Option<Arc<[Range<usize>]>>,
    /// Whether GMRES keeps its preconditioned vectors too. That saves an apply of the preconditioner, and lets it vary.
    pub(crate) keeps_directions: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            max_iterations: None,
            restart: 100,
            watch: Watch::default(),
            patience: None,
            follows_grid: false,
            finest: None,
            keeps_directions: false,
        }
    }
}

impl Options {
    /// The relative residual ‖b − Ax‖ / ‖b‖ to reach, between 0 and 1. The default is 1e-10.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The iterations after which to give up. The default is 10,000, and 50 for Newton's method.
    pub fn max_iterations(self, count: usize) -> Self {
        Self { max_iterations: Some(count), ..self }
    }

    /// The most vectors that GMRES keeps before it restarts. The default is 100.
    pub fn restart(self, restart: usize) -> Self {
        Self { restart, ..self }
    }

    /// Reports each iteration to `observer`, which may cancel the solve.
    pub fn observer(self, observer: impl Observer + 'static) -> Self {
        Self { watch: Watch::new(observer), ..self }
    }

    pub(crate) fn check(&self) -> Result<()> {
        check_tolerance(self.tolerance)?;
        if self.restart == 0 {
            return Err(Error::invalid("restart", 0, "give 1 or more"));
        }
        Ok(())
    }
}

/// What a successful solve took and reached.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The iterations of the linear solver, summed over the steps of Newton's method.
    pub iterations: usize,
    /// The steps of Newton's method; 0 for a linear problem.
    pub newton_steps: usize,
    /// The true relative residual ‖b − Ax‖ / ‖b‖; for Newton's method, relative to the first. The equations of a
    /// declared system are scaled to like sizes first, and its solution may have been corrected further since.
    pub residual: f64,
    /// Whether rounding keeps `residual` above the tolerance, as it does when the tolerance is below
    /// ε‖A‖‖x‖ / ‖b‖. The solution is then exact for a matrix within 1000 ε of the given one.
    pub limited_by_rounding: bool,
}
