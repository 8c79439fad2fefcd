//! Taking one step: its size, its error, and whether it stands.

use super::{
    Memory, Method, Report, Stepper, System,
    chebyshev::{self, Outcome},
    method::Plan,
    runge_kutta::{Task, sized},
    system::Share,
    taylor,
};
use crate::{
    Error, Result, Scalar,
    solve::vector::{advance, axpy, copy},
};

/// The tolerance follows a decaying solution down to this share of its largest norm.
pub(super) const DECAY: f64 = 1e-8;
/// From zero, a step counts as at most this many times what the rate at this share of it would give.
const MOST_FIRST_GROWTH: f64 = 100.0;
const PROBE: f64 = 0.618;
/// The tries of one step, and those among them in which the system may fail.
const MAX_TRIES: usize = 60;
const MAX_FAILURES: usize = 12;

pub(super) const NOT_FINITE: &str = "the next state is NaN or infinite";

/// What error control makes of a step.
pub(super) struct Verdict {
    pub(super) accepted: bool,
    /// The next step over this one.
    pub(super) factor: f64,
}

impl<T: Scalar> Stepper<T> {
    /// One step towards `end`, which ends at `until` at the latest.
    pub(super) fn take_step(
        &mut self,
        system: &mut dyn System<T>,
        y: &mut [T],
        end: f64,
        until: f64,
    ) -> Result<()> {
        let plan = self.choose(system, y, end)?;
        let h = match self.options.step {
            Some(step) => self.fixed_step(system, &plan, y, step, until)?,
            None => {
                let h = self.controlled_step(system, &plan, y, end - self.memory.start, until)?;
                copy(&self.next, y);
                h
            }
        };
        self.stages.accept(&plan, self.options.step.is_none());
        // The last slope stands at t + h, which rounding may set apart from `until`.
        let arrived = h == until - self.time();
        self.stages.has_first &= !arrived;
        self.memory.time = if arrived { until } else { (self.time() + h).min(until) };
        self.memory.report.steps += 1;
        self.age_spectrum(system);
        Ok(())
    }

    /// `step`, or what is left up to `end` if that is less or hardly more.
    pub(super) fn cut(&self, step: f64, end: f64) -> f64 {
        let left = end - self.time();
        if left <= step * (1.0 + 1e-6) { left } else { step }
    }

    pub(super) fn tolerance(&self, plan: &Plan) -> f64 {
        self.options
            .tolerance
            .unwrap_or(plan.default_tolerance().max(self.loosened))
            .max(30.0 * T::epsilon().widen())
    }

    /// The error allowed in a state of this norm.
    pub(super) fn allowed(&self, plan: &Plan, norm: f64) -> f64 {
        let least = T::min_positive_value().widen();
        (self.tolerance(plan) * norm.max(self.memory.floor) + self.options.absolute_tolerance).max(least)
    }

    /// The same for the method of the last step.
    pub(crate) fn allowed_error(&self, norm: f64) -> f64 {
        self.plan.as_ref().map_or(f64::INFINITY, |plan| self.allowed(plan, norm))
    }

    /// Raises the default tolerance of the next steps to `tolerance`. One that was set stays.
    pub(crate) fn loosen(&mut self, tolerance: f64) {
        self.loosened = tolerance;
    }

    /// Keeps the next step within `longest`, for an error that only the caller sees.
    pub(crate) fn limit_next_step(&mut self, longest: f64) {
        self.memory.step = if self.memory.step > 0.0 { self.memory.step.min(longest) } else { longest };
    }

    /// Goes back to the `memory` before the last step, and counts that as rejected.
    pub(crate) fn take_back(&mut self, memory: Memory) {
        let work = self.memory.report;
        self.restore(memory);
        self.memory.report = Report { steps: work.steps - 1, rejected: work.rejected + 1, ..work };
    }

    /// Moves `y` on, unless the step fails.
    fn fixed_step(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &mut [T],
        step: f64,
        end: f64,
    ) -> Result<f64> {
        let h = self.cut(step, end);
        if h == step && (end - h == end || self.time() + h == self.time()) {
            return Err(Error::invalid(
                "step",
                step,
                "give a step that is not lost in the rounding of the time",
            ));
        }
        self.refuse_hopeless(system, plan, y, h)?;
        if plan.is_series() {
            let norm = system.norm(y)?;
            if !self.attempt(system, plan, y, norm, h)?.accepted {
                return Err(self.blow_up(
                    system,
                    plan,
                    y,
                    h,
                    "the series does not converge in floating point",
                ));
            }
        } else {
            let solver_tolerance = self.options.tolerance.map_or(1e-10, |tolerance| 0.01 * tolerance);
            let (time, next) = (self.time(), sized(&mut self.next, y.len()));
            let mut task = Task { system, plan, report: &mut self.memory.report, solver_tolerance };
            if task.is_polynomial() {
                let (factor, other) = self.stages.linear_change(&mut task, (time, h), y, next)?;
                let distance = advance((factor, next), other, y, &system.ranks());
                let before = std::mem::take(&mut self.next);
                let outcome = self.watch_growth(system, plan, [&before, y], Some(distance), h);
                self.next = before;
                return outcome.map(|()| h).inspect_err(|_| copy(&self.next, y));
            }
            self.stages.step(&mut task, (time, h), y, next, false)?;
        }
        let next = std::mem::take(&mut self.next);
        let outcome = self.watch_growth(system, plan, [y, &next], None, h);
        self.next = next;
        outcome.map(|()| h).inspect(|_| copy(&self.next, y))
    }

    fn controlled_step(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        span: f64,
        end: f64,
    ) -> Result<f64> {
        let norm = system.norm(y)?;
        self.memory.floor = self.memory.floor.max(DECAY * norm);
        let default_longest = if system.is_linear() { f64::INFINITY } else { 0.1 * span };
        let mut longest = self.options.max_step.unwrap_or(default_longest);
        if plan.method == Method::Chebyshev {
            longest = longest.min(chebyshev::REACH / self.enclosing_radius(system, y)?);
        }
        if self.memory.step == 0.0 {
            self.memory.step = match plan.method {
                Method::Chebyshev => longest.min(f64::MAX),
                _ => self.first_step(system, y, norm, span)?,
            };
        }
        if self.memory.floor == 0.0 && !system.is_linear() {
            // The first state that is not zero sets the scale of errors, so it must not be an unstable one.
            longest = longest.min(self.safe_step(system, plan, y, span)?);
        }
        let (mut h, mut failure, mut failures) = (0.0, None, 0);
        for tries in 0..MAX_TRIES {
            let proposal = self.memory.step.min(longest);
            h = self.cut(proposal, end);
            if (h < end - self.time() && h <= 4.0 * f64::EPSILON * self.time().abs())
                || failures == MAX_FAILURES
            {
                break;
            }
            let verdict = match system.ranks().agree(self.attempt(system, plan, y, norm, h)) {
                Err(error @ (Error::Solve(_) | Error::NotFinite { .. })) => {
                    (failure, failures) = (Some(error), failures + 1);
                    Verdict { accepted: false, factor: 0.25 }
                }
                verdict => verdict?,
            };
            if verdict.accepted {
                let grown = h * if tries > 0 { verdict.factor.min(1.0) } else { verdict.factor };
                // A step that was cut short says nothing against the longer one.
                self.memory.step = if h < proposal { proposal.max(grown) } else { grown.min(f64::MAX) };
                return Ok(h);
            }
            self.memory.step = h * verdict.factor;
            self.memory.report.rejected += 1;
        }
        self.memory.step = 0.0;
        Err(failure.unwrap_or_else(|| {
            let is_finite = system.norm(&self.next).is_ok_and(f64::is_finite);
            let cause = if is_finite { "no step is short enough for the tolerance" } else { NOT_FINITE };
            self.blow_up(system, plan, y, h, cause)
        }))
    }

    /// The time in which the state changes by a hundredth.
    fn first_step(&mut self, system: &mut dyn System<T>, y: &[T], norm: f64, span: f64) -> Result<f64> {
        let rate = sized(&mut self.next, y.len());
        self.memory.report.evaluations += 1;
        system.total_rate(self.memory.time, y, rate)?;
        let step = 0.01 * if norm > 0.0 { (norm / system.norm(rate)?).min(span) } else { span };
        Ok(step.max(1e-12 * span).max(1e3 * f64::EPSILON * self.time().abs()))
    }

    /// Fills `self.next`, and judges its error.
    fn attempt(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        norm: f64,
        h: f64,
    ) -> Result<Verdict> {
        if plan.is_series() {
            return self.sum_series(system, plan, y, self.allowed(plan, norm), h);
        }
        let (t, solver_tolerance) = (self.time(), 0.01 * self.tolerance(plan));
        let mut task = Task { system, plan, report: &mut self.memory.report, solver_tolerance };
        let (next, [first, second, _]) = (sized(&mut self.next, y.len()), &mut self.scratch);
        let difference = sized(first, y.len());
        let error = if plan.is_embedded() {
            self.stages.step(&mut task, (t, h), y, next, true)?;
            self.stages.error(plan, h, difference);
            system.norm(difference)?
        } else {
            let middle = sized(second, y.len());
            self.stages.step(&mut task, (t, h), y, difference, false)?;
            self.stages.step(&mut task, (t, 0.5 * h), y, middle, false)?;
            self.stages.has_first = false;
            let outcome = self.stages.step(&mut task, (t + 0.5 * h, 0.5 * h), middle, next, false);
            self.stages.has_first = false;
            outcome?;
            axpy(-1.0, next, difference);
            system.norm(difference)? / (2.0_f64.powi(plan.order as i32) - 1.0)
        };
        let next_norm = system.norm(next)?;
        if !(error + next_norm).is_finite() {
            return Ok(Verdict { accepted: false, factor: 0.2 });
        }
        if self.memory.floor == 0.0 {
            // A try that was unstable must not set the scale, so the rate of the old state bounds it.
            let rate = sized(&mut self.scratch[0], y.len());
            system.total_rate(t + PROBE * h, y, rate)?;
            let reach = MOST_FIRST_GROWTH * h * system.norm(rate)?;
            self.memory.floor = if reach > 0.0 { next_norm.min(reach) } else { next_norm };
        }
        Ok(self.judge(error / self.allowed(plan, norm.max(next_norm)), plan.error_power))
    }

    fn sum_series(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        allowed: f64,
        h: f64,
    ) -> Result<Verdict> {
        let radius =
            (plan.method == Method::Chebyshev).then(|| self.enclosing_radius(system, y)).transpose()?;
        let (t, sum, [first, second, third]) =
            (self.time(), sized(&mut self.next, y.len()), &mut self.scratch);
        let (first, second) = (sized(first, y.len()), sized(second, y.len()));
        let mut task = Task { system, plan, report: &mut self.memory.report, solver_tolerance: 0.0 };
        let verdict = match radius {
            None => taylor::step(&mut task, (t, h), y, sum, [first, second], allowed)?,
            Some(radius) => {
                let vectors = [first, second, sized(third, y.len())];
                let outcome = chebyshev::step(&mut task, (t, h, radius), y, sum, vectors, allowed)?;
                if let (Outcome::Grows, Some(estimate)) = (&outcome, &mut self.memory.radii[0]) {
                    *estimate *= 1.03;
                }
                let accepted = matches!(outcome, Outcome::Converged);
                Verdict { accepted, factor: if accepted { 1.2 } else { 0.5 } }
            }
        };
        if system.norm(sum)?.is_finite() { Ok(verdict) } else { Ok(Verdict { accepted: false, factor: 0.2 }) }
    }

    /// A bound of the spectrum: the estimate, which is from below, with a margin.
    fn enclosing_radius(&mut self, system: &mut dyn System<T>, y: &[T]) -> Result<f64> {
        Ok(1.08 * self.radius(system, Share::Total, y, 0.0)?)
    }

    /// Gustafsson's proportional-integral control, which holds a step steady at the stability limit.
    fn judge(&mut self, error: f64, power: f64) -> Verdict {
        if error > 1.0 {
            return Verdict { accepted: false, factor: (0.9 * error.powf(-1.0 / power)).max(0.1) };
        }
        let error = error.max(1e-10);
        let previous = std::mem::replace(&mut self.memory.error, error);
        let factor = if previous > 1e-3 && error > 1e-3 {
            0.95 * error.powf(-0.7 / power) * previous.powf(0.4 / power)
        } else {
            0.8 * error.powf(-1.0 / power)
        };
        Verdict { accepted: true, factor: factor.clamp(0.2, 5.0) }
    }
}
