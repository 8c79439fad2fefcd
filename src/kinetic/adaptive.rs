//! Kinetic runs on a grid that follows the distribution.

use super::{Plasma, VlasovPoisson, run::Run, system};
use crate::{
    Result,
    adapt::{Adaptive, Report, moving},
    basis::Basis,
    space::Space,
};
use std::slice;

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
        let (VlasovPoisson { initial, frequency, time }, settings) = (&self.subject, &self.settings);
        system::check(start.raw(), X, *frequency)?;
        let (first, report) =
            moving::first_grid(settings, start.raw(), slice::from_ref(initial.expr()?), &[])?;
        let mut run = Run::start(&first, X, *frequency, initial.expr()?, time)?;
        (run.adapt, run.course.adaptation) = (Some(settings.clone()), report);
        Ok(Plasma::new(run))
    }
}

impl<B: Basis, const X: usize, const D: usize> Plasma<B, X, D> {
    /// The grids of an adaptive run, and the last limit that it met, if any.
    pub fn adaptation(&self) -> &Report {
        &self.run.course.adaptation
    }
}
