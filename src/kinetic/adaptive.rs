//! Kinetic runs on a grid that follows the distribution.

use super::{Plasma, VlasovPoisson, plasma::Run, system::Vlasov};
use crate::{
    Result,
    adapt::{Adapted, Adaptive, Marks, Settings, Sizes, Stop, project},
    basis::Basis,
    space::{RawSpace, Space},
};
use std::{slice, sync::Arc};

/// The share of the tolerance that the cells left out may add up to.
const TAIL_SHARE: f64 = 0.5;
/// The steps between changes of the grid. The margin is a cell wide, and a step crosses a fraction of one.
const REVIEW_STEPS: usize = 8;

impl<const X: usize, const D: usize> VlasovPoisson<X, D> {
    /// The same problem on a grid that leaves out no more of f than about `tolerance`.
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
        let (problem, settings) = (&self.subject, &self.settings);
        settings.check(start.raw())?;
        super::system::check(start.raw(), X, problem.frequency)?;
        let Adapted { space, values, .. } =
            project(settings, start.raw(), slice::from_ref(problem.initial.expr()?))?;
        let sizes = Sizes::new(settings, &space, &values)?;
        let wider = settings.afford(&space, &Marks::new(&sizes, 0.0).with_margin())?;
        let run = problem.run(wider.as_ref().unwrap_or(&space))?;
        Ok(Plasma::new(Run { adapt: Some(settings.clone()), ..run }))
    }
}

impl Run {
    pub(super) fn advance_adaptively(&mut self, settings: &Settings, end: f64) -> Result<()> {
        while self.stepper.time() != end {
            self.stepper.step(&mut self.system, &mut self.state, end)?;
            if self.stepper.report().steps.is_multiple_of(REVIEW_STEPS) {
                self.review(settings)?;
            }
        }
        Ok(())
    }

    /// Moves to the cells that matter, with their children and neighbours.
    fn review(&mut self, settings: &Settings) -> Result<()> {
        let space = self.system.phase.space.clone();
        let sizes = Sizes::new(settings, &space, &self.state)?;
        let allowed = settings.allowed(|| Ok(sizes.sum(|_| true)))?;
        let marks = Marks::new(&sizes, TAIL_SHARE * allowed);
        let next = settings.afford(&space, &marks.with_margin())?;
        if marks.capped() > allowed {
            settings.accept(Stop::LevelCap, marks.capped(), allowed, space.dofs())?;
        }
        if next.is_none() && marks.unexplored() > allowed {
            settings.accept(Stop::Budget, marks.unexplored(), allowed, space.dofs())?;
        }
        next.filter(|next| *next != space).map_or(Ok(()), |next| self.move_to(&next))
    }

    fn move_to(&mut self, space: &Arc<RawSpace>) -> Result<()> {
        let frequency = self.system.collisions.as_ref().map_or(0.0, |collisions| collisions.frequency);
        let system = Vlasov::new(space, self.system.phase.positions.len(), frequency)?;
        self.state = self.system.phase.space.transfer(&self.state, space)?;
        self.system = system;
        self.stepper.forget_spectrum();
        Ok(())
    }
}
