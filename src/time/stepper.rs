//! The stepper, and what its user can ask of it.

use super::{Memory, Method, Options, Report, System, method::Plan, runge_kutta::Stages};
use crate::{
    Error, Result, Scalar,
    error::{TimeError, check_finite},
    progress::Event,
    ranks::Ranks,
    solve::vector::norm,
};
use std::{fmt, ops::Range, sync::Arc};

/// Carries `y` from `span.start` to exactly `span.end`.
///
/// # Errors
/// As [`Stepper::step_towards`]; `y` is then the last good state.
pub fn integrate<T: Scalar>(
    system: &mut dyn System<T>,
    y: &mut [T],
    span: Range<f64>,
    options: &Options,
) -> Result<Report> {
    let mut stepper = Stepper::new(span.start, options)?;
    stepper.advance(system, y, span.end)?;
    Ok(stepper.report())
}

/// Has a `run` take at most `steps` of its own kind of `step`, until its `stepper` is at `end`, and tells the observer.
pub(crate) fn repeat<T: Scalar, R>(
    run: &mut R,
    stepper: fn(&R) -> &Stepper<T>,
    (end, steps): (f64, usize),
    ranks: &Ranks,
    mut step: impl FnMut(&mut R) -> Result<()>,
) -> Result<()> {
    for _ in 0..steps {
        if stepper(run).time() == end {
            break;
        }
        step(run)?;
        stepper(run).notify(end, ranks)?;
    }
    Ok(())
}

/// Advances a state that its caller keeps, and may change or resize between calls.
#[derive(Clone)]
pub struct Stepper<T: Scalar = f64> {
    pub(super) options: Options,
    pub(super) memory: Memory,
    pub(super) plan: Option<Arc<Plan>>,
    pub(super) stages: Stages<T>,
    /// The default tolerance is at least this.
    pub(super) loosened: f64,
    /// The state after the step being tried.
    pub(super) next: Vec<T>,
    pub(super) scratch: [Vec<T>; 3],
    /// The time that the observer is told the run aims at, if that lies beyond the end of the present call.
    pub(crate) horizon: Option<f64>,
}

impl<T: Scalar> Stepper<T> {
    /// A stepper at the time `start`.
    ///
    /// # Errors
    /// If `start` is not finite, or an option is out of its range.
    pub fn new(start: f64, options: &Options) -> Result<Self> {
        options.check()?;
        if !start.is_finite() {
            return Err(Error::invalid("the start time", start, "give a finite number"));
        }
        Ok(Self {
            options: options.clone(),
            memory: Memory::new(start),
            plan: options.method.clone().map(|method| Arc::new(Plan::new(method))),
            stages: Stages::default(),
            loosened: 0.0,
            next: Vec::new(),
            scratch: Default::default(),
            horizon: None,
        })
    }

    /// Takes one step towards `end`, and never past it. At `end` it does nothing.
    ///
    /// # Errors
    /// A [`TimeError`], [`Error::Cancelled`], an `end` before the current time, or a `y` that is not
    /// finite. In each case `y` is a good state at [`time`](Self::time).
    pub fn step_towards(&mut self, system: &mut dyn System<T>, y: &mut [T], end: f64) -> Result<()> {
        let outcome = self.run(system, y, end, 1);
        self.finish(end, outcome)
    }

    /// Steps until the time is exactly `end`.
    ///
    /// # Errors
    /// As [`step_towards`](Self::step_towards).
    pub fn advance(&mut self, system: &mut dyn System<T>, y: &mut [T], end: f64) -> Result<()> {
        let outcome = self.run(system, y, end, usize::MAX);
        self.finish(end, outcome)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.memory.time
    }

    /// The method that was set, or else that was chosen for the last step.
    pub fn method(&self) -> Option<&Method> {
        self.plan.as_ref().map(|plan| &plan.method)
    }

    /// The work so far.
    pub fn report(&self) -> Report {
        self.memory.report
    }

    /// What to keep, beside the state, in order to come back to this point.
    pub fn memory(&self) -> Memory {
        self.memory.clone()
    }

    /// Goes to the point at which `memory` was taken, by this stepper or another.
    pub fn restore(&mut self, memory: Memory) {
        self.memory = memory;
        self.stages.has_first = false;
    }

    /// Checks the system and the end, which may differ from those of the last call.
    pub(crate) fn begin(&mut self, system: &dyn System<T>, end: f64) -> Result<()> {
        system.ranks().check_running()?;
        self.options.watch.resume();
        self.stages.has_first = false;
        if !(end >= self.time() && (end - self.memory.start).is_finite()) {
            let remedy = format!("give a finite time that is not before the current one, {}", self.time());
            return Err(Error::invalid("the final time", end, remedy));
        }
        if matches!(self.options.method, Some(Method::Taylor | Method::Chebyshev)) && !system.is_linear() {
            let what = "a series method for a system with a source, a nonlinear term or coefficients that vary in time";
            return Err(Error::unsupported(what, "choose another method, or leave it unset"));
        }
        Ok(())
    }

    fn run(&mut self, system: &mut dyn System<T>, y: &mut [T], end: f64, steps: usize) -> Result<()> {
        self.begin(system, end)?;
        check_finite("the state", norm(y, &system.ranks()))?;
        repeat(
            self,
            |stepper| stepper,
            (end, steps),
            &system.ranks(),
            |stepper| stepper.proceed(system, y, end, end),
        )
    }

    /// The time at which the run began.
    pub(crate) fn start(&self) -> f64 {
        self.memory.start
    }

    /// Goes to a `time` that is within rounding of the present one, and forgets the slope there.
    pub(crate) fn skip_to(&mut self, time: f64) {
        (self.memory.time, self.stages.has_first) = (time, false);
    }

    /// What it remembers for its caller of the sizes of the unknowns.
    pub(crate) fn scales(&mut self) -> &mut Vec<f64> {
        &mut self.memory.scales
    }

    /// The same of whether the caller has regularised the system.
    pub(crate) fn is_regularised(&mut self) -> &mut bool {
        &mut self.memory.is_regularised
    }

    /// Whether the next step towards `end` has no explicit part.
    pub(crate) fn is_implicit(&mut self, system: &mut dyn System<T>, y: &[T], end: f64) -> Result<bool> {
        Ok(self.choose(system, y, end)?.limit.is_none())
    }

    /// Whether it has an implicit one.
    pub(crate) fn solves_stages(&mut self, system: &mut dyn System<T>, y: &[T], end: f64) -> Result<bool> {
        Ok(self.choose(system, y, end)?.parts.iter().any(|(_, tableau)| !tableau.is_explicit()))
    }

    /// One step towards a later `end` and no further than `until`, with the same system and state as [`begin`](Self::begin),
    /// [`restore`](Self::restore) or the last step left.
    pub(crate) fn proceed(
        &mut self,
        system: &mut dyn System<T>,
        y: &mut [T],
        end: f64,
        until: f64,
    ) -> Result<()> {
        let time = self.time();
        system.ranks().iterate(y, |y| self.take_step(system, y, end, until)).map_err(|error| match error {
            Error::Cancelled | Error::Time(_) | Error::InvalidArgument { .. } => error,
            cause => TimeError::Failed { time, cause: Box::new(cause) }.into(),
        })
    }

    /// Tells the observer of the last step.
    fn notify(&self, end: f64, ranks: &Ranks) -> Result<()> {
        let Memory { time, start, report, .. } = self.memory;
        let end = self.horizon.map_or(end, |horizon| horizon.max(end));
        self.options.watch.notify(Event::Step { steps: report.steps, time, start, end }, ranks)
    }

    pub(crate) fn has_observer(&self) -> bool {
        self.options.watch.has_observer()
    }

    /// Tells the observer that the run has failed, reached `end` or paused, and passes the `outcome` on.
    pub(crate) fn finish(&self, end: f64, outcome: Result<()>) -> Result<()> {
        if outcome.is_err() || self.time() == end {
            return self.options.watch.finish(outcome);
        }
        self.options.watch.pause();
        outcome
    }

    pub(crate) fn free_vectors(&mut self) {
        (self.stages, self.next, self.scratch) = Default::default();
    }
}

impl<T: Scalar> fmt::Debug for Stepper<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stepper")
            .field("time", &self.time())
            .field("method", &self.method())
            .field("report", &self.report())
            .finish_non_exhaustive()
    }
}
