//! Steps of [`Method::Exponential`]: when they are taken, and how long they are.

use super::{
    Method, Stepper,
    control::DECAY,
    exponential::{LEAST_RESIDUAL, Leap, Parabola, Parabolic},
    method::Plan,
    runge_kutta::sized,
    system::Share,
};
use crate::{Error, Result, error::TimeError, solve::vector::copy};
use std::sync::Arc;

/// The step times the opening of the parabola, up to which the modes that survive a step turn little enough in it.
const MOST_PECLET: f64 = 40.0;
/// The step times the rate of growth, up to which the matrix of the solves stays definite.
const MOST_GROWTH: f64 = 4.0;
/// A run that is watched takes this many steps, and one that would need more is left to other methods.
const STEPS: f64 = 10.0;
/// The most vectors in a basis, which suffice for any tolerance, and the fewest that are worth a try.
const MOST_VECTORS: usize = 64;
const FEWEST_VECTORS: usize = 16;
/// The relative residual of the solves over the relative error allowed: what is asked for, and what still does.
const SOLVER_SHARE: f64 = 1e-3;
const MOST_SOLVER_SHARE: f64 = 0.1;
/// How often a step that does not converge is halved, if the method was set.
const MOST_HALVINGS: i32 = 12;

/// What a run knows that bears on these steps.
#[derive(Clone, Copy)]
pub(crate) struct Prospect {
    pub(crate) spectrum: Parabola,
    /// The vectors that fit the memory.
    pub(crate) vectors: usize,
    /// Whether an observer or a checkpoint waits for steps.
    pub(crate) is_watched: bool,
}

/// The error for a system that cannot have the method that was set.
pub(super) fn refusal_to_leap() -> Error {
    let remedy = "it takes one declared linear equation with one `dt`, without `t`, on a fixed grid, that diffuses along \
                  each axis on which it carries; choose another method, or leave it unset";
    Error::invalid("method", Method::Exponential, remedy)
}

impl Stepper {
    /// Whether [`leap`](Self::leap) may do anything. Unless the method is set, a run leaps only if it `goes_all_the_way`,
    /// and only until it has taken a step of another kind.
    pub(crate) fn may_leap(&self, goes_all_the_way: bool) -> bool {
        match &self.options.method {
            Some(method) => *method == Method::Exponential,
            None => goes_all_the_way && self.memory.step == 0.0 && self.options.step.is_none(),
        }
    }

    /// Takes a step towards `end` and returns true, unless another method is to take it.
    pub(crate) fn leap(
        &mut self,
        system: &mut dyn Parabolic,
        y: &mut [f64],
        end: f64,
        prospect: Prospect,
    ) -> Result<bool> {
        let (span, is_set) = (end - self.memory.start, self.options.method.is_some());
        let Parabola { growth, opening } = prospect.spectrum;
        let longest = (MOST_PECLET / opening).min(MOST_GROWTH / growth);
        let longest = self.options.step.into_iter().chain(self.options.max_step).fold(longest, f64::min);
        let is_worthwhile = is_set
            || (prospect.vectors >= FEWEST_VECTORS
                && longest >= span / STEPS
                && self.radius(system, Share::Total, y, span)? > self.explicit_reach(span));
        if !is_worthwhile {
            return Ok(false);
        }
        let step = self.cut(if prospect.is_watched { longest.min(span / STEPS) } else { longest }, end);
        self.plan = Some(Arc::new(Plan::new(Method::Exponential)));
        self.memory.floor = self.memory.floor.max(DECAY * system.norm(y)?);
        let time = self.time();
        let steps = (0..=if is_set { MOST_HALVINGS } else { 0 }).map(|halvings| step * 0.5f64.powi(halvings));
        for step in steps.take_while(|step| time + step > time) {
            match system.ranks().agree(self.try_leap(system, y, step, prospect)) {
                Ok(true) => {
                    copy(&self.next, y);
                    self.skip_to(if step == end - time { end } else { (time + step).min(end) });
                    self.memory.report.steps += 1;
                    return Ok(true);
                }
                Err(Error::Solve(_) | Error::NotFinite { .. }) if !is_set => {}
                outcome => drop(outcome?),
            }
            self.memory.report.rejected += 1;
        }
        if !is_set {
            return Ok(false);
        }
        let cause = "the exponential does not converge to the tolerance";
        Err(TimeError::BlowUp { time, cause, step, stable_step: f64::INFINITY }.into())
    }

    /// Fills `self.next`, and tells whether it is within the tolerance.
    fn try_leap(
        &mut self,
        system: &mut dyn Parabolic,
        y: &[f64],
        step: f64,
        prospect: Prospect,
    ) -> Result<bool> {
        let plan = Plan::new(Method::Exponential);
        let (mut next, mut report) = (std::mem::take(&mut self.next), self.memory.report);
        let allowed = |norm: f64| self.allowed(&plan, norm);
        let mut leap = Leap {
            system,
            report: &mut report,
            spectrum: prospect.spectrum,
            time: self.time(),
            step,
            most_vectors: prospect.vectors.clamp(FEWEST_VECTORS, MOST_VECTORS),
            allowed: &allowed,
        };
        let mut residual = (SOLVER_SHARE * self.tolerance(&plan)).max(LEAST_RESIDUAL);
        let converged = loop {
            let Some(length) = leap.take(y, sized(&mut next, y.len()), residual)? else { break false };
            // The errors of the solves go with the state before the step, which may since have decayed by far.
            let share = allowed(leap.system.norm(&next)?) / length;
            if residual <= (MOST_SOLVER_SHARE * share).max(LEAST_RESIDUAL) {
                break true;
            }
            residual = (SOLVER_SHARE * share).max(LEAST_RESIDUAL);
        };
        (self.next, self.memory.report) = (next, report);
        Ok(converged)
    }
}
