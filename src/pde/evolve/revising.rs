//! Judging a step by its result, and changing the grid or the equations before it is taken again.

use super::{dynamics::Dynamics, fronts::Traps, run::Run};
use crate::{
    Error, Result,
    adapt::{Round, moving},
    basis::Node,
    error::TimeError,
    pde::discrete::solve::Start,
    solve::vector::scale,
    space::RawSpace,
};
use std::sync::Arc;

/// The share of a step over which a rate counts for an adaptive grid.
const RATE_SHARE: f64 = 0.25;
/// The share of an axis, at each end, that an adaptive grid may be told not to resolve.
const RIM: f64 = 1.0 / 32.0;

impl Run {
    /// One step, which is taken back if its result breaks a guard, overfills a trap or outruns an adaptive grid.
    pub(super) fn checked_step(&mut self, dynamics: &mut Dynamics, end: f64, reach: f64) -> Result<()> {
        let has_guards = !dynamics.discrete.formulation.guards.is_empty();
        if !(has_guards || dynamics.keeps_guess || dynamics.is_adaptive) {
            return self.step(dynamics, end, reach);
        }
        let mut may_slow = dynamics.may_slow_traps(end - self.span.0);
        loop {
            let (time, before, memory) = (self.stepper.time(), self.state.clone(), self.stepper.memory());
            let fail = |cause: Error| Error::from(TimeError::Failed { time, cause: Box::new(cause) });
            let outcome = self.step(dynamics, end, reach);
            let traps = match &outcome {
                Ok(()) => {
                    dynamics.traps((self.stepper.time(), &self.state), self.stepper.scales()).map_err(fail)?
                }
                Err(Error::Time(_)) => Traps::Steep,
                Err(_) => Traps::Even,
            };
            may_slow &= traps != Traps::Lagging;
            if traps == Traps::Lagging || (traps == Traps::Steep && !dynamics.slows_traps && may_slow) {
                self.state = before;
                self.stepper.restore(memory);
                self.slow_traps(dynamics, may_slow)?;
                continue;
            }
            if let Err(error) = outcome {
                let is_unexplained = matches!(error, Error::Time(_));
                let cause =
                    if is_unexplained { dynamics.check_guards(time, &before, true).err() } else { None };
                return Err(cause.filter(|cause| matches!(cause, Error::Declaration(_))).map_or(error, fail));
            }
            let settled = dynamics.settle(self.stepper.time(), &mut self.state, Start::Warm).map_err(fail);
            let review = settled.and_then(|()| self.review(dynamics, self.stepper.time() - time));
            let is_repeated = review.as_ref().is_ok_and(|review| review.is_repeated);
            if is_repeated || review.is_err() {
                self.state = before;
                self.stepper.restore(memory);
            }
            let review = review?;
            self.adaptation.stop = review.limit.unwrap_or(self.adaptation.stop);
            review.next.map_or(Ok(()), |next| self.move_to(dynamics, next, review.estimate))?;
            if !is_repeated {
                return self.slow_traps(dynamics, dynamics.slows_traps && traps == Traps::Steep);
            }
        }
    }

    /// Slows fast traps from now on, or gives them back their speed.
    fn slow_traps(&mut self, dynamics: &mut Dynamics, slows_traps: bool) -> Result<()> {
        if slows_traps != dynamics.slows_traps {
            let mut model = self.model.clone();
            model.discretising.slows_traps = slows_traps;
            *dynamics = Dynamics::new(&model, model.discretise(&self.space, self.span)?)?;
            (*self.stepper.is_regularised(), self.model) = (slows_traps, model);
            self.stepper.forget_spectrum();
            self.stepper.skip_to(self.stepper.time());
        }
        Ok(())
    }

    /// What an adaptive grid makes of a `step` that has just been taken.
    fn review(&self, dynamics: &mut Dynamics, step: f64) -> Result<moving::Review> {
        let Some(settings) = &self.model.running.adapt else { return Ok(moving::Review::default()) };
        moving::review(
            settings,
            &self.space,
            &self.watched(dynamics, step)?,
            self.stepper.time(),
            self.stepper.report().steps,
        )
    }

    /// The unknowns, then what their rates add to them in part of a `step`: a wave may be flat for a moment
    /// while its velocity is not. At full weight a rate would have the grid chase the fastest modes.
    fn watched(&self, dynamics: &mut Dynamics, step: f64) -> Result<Vec<Vec<f64>>> {
        let mut vectors = dynamics.solution(self.stepper.time(), &self.state, 0)?;
        let equations = &dynamics.discrete.formulation.strong.equations;
        for (row, vector) in vectors.iter_mut().enumerate() {
            // As `psi` is in `dt(phi) == psi; dt(psi) == laplace(phi)`.
            let is_velocity = equations[row].diffusion.iter().any(|term| equations[term.of.index].is_local());
            if is_velocity && self.meaning.orders[row] == 1 {
                scale(RATE_SHARE * step, vector);
            }
        }
        for (place, rates) in
            self.layout.layers(&self.state, dynamics.depth()).enumerate().skip(self.layout.count())
        {
            let weight = (RATE_SHARE * step).powi((place / self.layout.count()) as i32);
            vectors.push(rates.iter().map(|rate| weight * rate).collect());
        }
        let mut vectors = self.model.widened(&self.space, vectors)?;
        let is_in_rim = |node: Node| node.support().end <= RIM || node.support().start >= 1.0 - RIM;
        for vector in &mut vectors {
            let cells = self.space.cells().zip(vector.chunks_mut(self.space.block()));
            let is_unwatched =
                |cell: &[Node]| self.model.running.unwatched_ends.iter().any(|axis| is_in_rim(cell[axis]));
            cells.filter(|(cell, _)| is_unwatched(cell)).for_each(|(_, block)| block.fill(0.0));
        }
        Ok(vectors)
    }

    /// Moves the equations and the state to `space`. On failure nothing changes.
    fn move_to(&mut self, dynamics: &mut Dynamics, space: Arc<RawSpace>, estimate: f64) -> Result<()> {
        let moved = Dynamics::new(&self.model, self.model.discretise(&space, self.span)?)?;
        self.state = moved.take_over(dynamics, self.stepper.time(), &self.state)?;
        if space.depths() != self.space.depths() {
            self.stepper.forget_spectrum();
        }
        // This drops the slope of the old state.
        self.stepper.skip_to(self.stepper.time());
        self.adaptation.history.push(Round { dofs: space.dofs(), estimate, iterations: 0 });
        (self.space, self.layout, self.meaning) = (space, moved.layout(), moved.meaning());
        *dynamics = moved;
        Ok(())
    }
}
