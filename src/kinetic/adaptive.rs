//! Kinetic runs on a grid that follows the distribution.

use super::{Plasma, VlasovPoisson};
use crate::{
    Result,
    adapt::{Adaptive, Report},
    basis::Basis,
    space::Space,
};

impl<const X: usize, const D: usize> VlasovPoisson<X, D> {
    /// The same problem on a grid that leaves out no more of f than about `tolerance`, apart from the outer
    /// 1/32 at each end of a velocity axis. Set the problem's other options first.
    pub fn adapt(&self, tolerance: f64) -> Adaptive<Self, D> {
        Adaptive::new(self.clone(), tolerance, self.time.watch.clone())
    }
}

impl<const X: usize, const D: usize> Adaptive<VlasovPoisson<X, D>, D> {
    /// The run at time 0, on a grid that is adapted from `start` to the initial distribution.
    ///
    /// # Errors
    /// As [`VlasovPoisson::start`], or if the tolerance is out of reach.
    pub fn start<B: Basis>(&self, start: &Space<B, D>) -> Result<Plasma<B, X, D>> {
        Adaptive { subject: self.subject.problem(start)?, settings: self.settings.clone() }
            .start(start)
            .map(Plasma)
    }
}

impl<B: Basis, const X: usize, const D: usize> Plasma<B, X, D> {
    /// The grids of an adaptive run, and the last limit that it met, if any.
    pub fn adaptation(&self) -> &Report {
        self.0.adaptation()
    }
}
