//! What follows from the spectrum of a system: the method, the stable step, and the signs of a blow-up.

use super::{
    Method, Stepper, System, control::NOT_FINITE, leap::refusal_to_leap, method::Plan, system::Share,
};
use crate::{
    Error, Result, Scalar,
    error::{TimeError, check_finite},
    solve::{
        growth_rate,
        vector::{axpy, combine, distance, divide, noise, norm, zeros},
    },
};
use std::sync::Arc;

/// The span times the spectral radius up to which explicit steps cost less than implicit ones at the
/// tolerance 1e-7. On diffusion problems in two to four dimensions the two met between 200 and 5000.
const EXPLICIT_REACH: f64 = 1000.0;
/// On a linear dispersive equation a series reaches so much further: it is exact, and implicit steps there are short.
const SERIES_ADVANTAGE: f64 = 30.0;
/// The share of the estimated limit that is called stable, as the radius is estimated from below.
const SAFETY: f64 = 0.9;
/// The steps after which the spectrum is first estimated again, and the most between two estimates.
const FIRST_REVIEW: usize = 4;
const REVIEW_STEPS: usize = 128;
/// Modes that decay are worth implicit steps if they are this many times faster than the waves.
const STIFFNESS_RATIO: f64 = 10.0;
/// Under diffusion they are so in any case once the waves are this many times beyond the explicit reach.
const LONG_RUN: f64 = 100.0;
/// The share of the explicit reach within which the explicit part of a split method costs nothing.
const SPLIT_SHARE: f64 = 0.2;
/// The product of a fixed step and the spectral radius up to which [`Method::Rk4`] is stable.
const FIXED_REACH: f64 = 2.3;

impl<T: Scalar> Stepper<T> {
    /// Estimates a step at which the method is stable at the state `y`, from the spectral radius of the
    /// Jacobian. Without a method set, it is that of [`Method::Rk4`]; for an implicit method it is infinite.
    ///
    /// # Errors
    /// If the system fails, or `y` is not finite.
    pub fn stable_step(&self, system: &mut dyn System<T>, y: &[T]) -> Result<f64> {
        check_finite("the state", norm(y, &system.ranks()))?;
        let plan = Plan::new(self.options.method.clone().unwrap_or(Method::Rk4));
        let mut probe = Self::new(self.time(), &self.options)?;
        probe.safe_step(system, &plan, y, 0.0)
    }

    /// Has the spectrum estimated again when it is next needed, after a change of the system.
    pub(crate) fn forget_spectrum(&mut self) {
        self.memory.radii = [None; 3];
    }

    /// Stiffness may arise during a run. So where the method is still to be chosen, the spectrum of a system that changes
    /// is estimated again now and then: often at first, and then at a small share of the cost of the steps.
    pub(super) fn age_spectrum(&mut self, system: &dyn System<T>) {
        let steps = self.memory.report.steps;
        let is_due = steps >= FIRST_REVIEW && (steps.is_power_of_two() || steps.is_multiple_of(REVIEW_STEPS));
        if is_due && self.options.method.is_none() && system.is_stiff() && !system.is_linear() {
            self.forget_spectrum();
        }
    }

    /// The plan for the next step. It depends on the memory alone, not on the last plan.
    pub(super) fn choose(&mut self, system: &mut dyn System<T>, y: &[T], end: f64) -> Result<Arc<Plan>> {
        let method = match (&self.options.method, &self.plan) {
            (Some(Method::Exponential), _) => return Err(refusal_to_leap()),
            (Some(_), Some(plan)) => return Ok(plan.clone()),
            _ => self.cheapest_stable(system, y, end - self.memory.start)?,
        };
        if self.method() != Some(&method) {
            self.plan = None;
            self.free_vectors();
        }
        Ok(self.plan.get_or_insert_with(|| Arc::new(Plan::new(method))).clone())
    }

    /// The largest spectral radius for which explicit stages will do. Only implicit steps get longer with the tolerance.
    pub(super) fn explicit_reach(&self, span: f64) -> f64 {
        let looseness = (self.options.tolerance.unwrap_or(1e-7) / 1e-7).powf(0.2);
        self.options.step.map_or(EXPLICIT_REACH / (span * looseness), |step| FIXED_REACH / step)
    }

    fn cheapest_stable(&mut self, system: &mut dyn System<T>, y: &[T], span: f64) -> Result<Method> {
        let explicit = match self.options.step {
            Some(_) => Method::Rk4,
            None if !system.is_linear() => Method::DormandPrince5,
            None if system.is_oscillatory() => Method::Chebyshev,
            None => Method::Taylor,
        };
        if !system.is_stiff() {
            return Ok(explicit);
        }
        let reach = self.explicit_reach(span);
        let total = self.radius(system, Share::Total, y, span)?;
        let is_series = matches!(explicit, Method::Chebyshev | Method::Taylor) && system.is_dispersive();
        if total <= reach * if is_series { SERIES_ADVANTAGE } else { 1.0 } {
            return Ok(explicit);
        }
        let rest = self.radius(system, Share::NonStiff, y, span)?;
        let waves = if rest > 0.0 { self.radius(system, Share::Transport, y, span)? } else { 0.0 };
        Ok(match self.options.step {
            // The fast modes are mostly not the damped ones, so they must be followed anyway.
            None if total <= STIFFNESS_RATIO * waves && (waves <= LONG_RUN * reach || total == rest) => {
                explicit
            }
            // A fixed step that is too long for the waves is a mistake, which an implicit method would hide.
            Some(_) if total == rest && total <= 2.0 * waves => explicit,
            _ if system.prefers_splitting() => Method::Imex4,
            // Splitting costs accuracy, and saves nothing where the whole stage is one linear solve.
            _ if rest == 0.0 || system.is_linear() => Method::Esdirk4,
            Some(_) if rest <= reach => Method::Imex4,
            None if rest <= SPLIT_SHARE * reach => Method::Imex4,
            _ => Method::Esdirk4,
        })
    }

    pub(super) fn safe_step(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        span: f64,
    ) -> Result<f64> {
        let Some(limit) = plan.limit else { return Ok(f64::INFINITY) };
        Ok(SAFETY * limit.safe / self.radius(system, limit.part, y, span)?)
    }

    /// Fails before a step at which the fastest mode is sure to grow. A stiff part that is implicit may
    /// damp that mode, so IMEX methods are let try.
    pub(super) fn refuse_hopeless(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        h: f64,
    ) -> Result<()> {
        let Some(limit) = plan.limit.filter(|limit| limit.part == Share::Total && limit.hopeless.is_finite())
        else {
            return Ok(());
        };
        if h * self.radius(system, limit.part, y, h)? > 1.02 * limit.hopeless {
            return Err(self.blow_up(
                system,
                plan,
                y,
                h,
                "the step is beyond the stability limit of the method",
            ));
        }
        Ok(())
    }

    /// Fails if `next` is not finite, or if the change from `y` has grown and consists of modes that are too fast
    /// for the step. Their distance may be `known`.
    pub(super) fn watch_growth(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        [y, next]: [&[T]; 2],
        known: Option<f64>,
        h: f64,
    ) -> Result<()> {
        let (ranks, limit) = (system.ranks(), plan.limit.filter(|limit| limit.hopeless.is_finite()));
        // A damped IMEX step may well outrun the explicit part, so it takes stronger evidence.
        let (size, alarm) = match (known, limit.map(|limit| limit.part)) {
            (Some(distance), _) => (distance, 2.0),
            (_, Some(Share::Total)) => (distance(next, y, &ranks), 2.0),
            _ => (norm(next, &ranks), 30.0),
        };
        if !size.is_finite() {
            return Err(self.blow_up(system, plan, y, h, NOT_FINITE));
        }
        let (Some(limit), watched) = (limit, self.memory.watched) else { return Ok(()) };
        let is_above_rounding = || size > alarm * T::epsilon().widen().sqrt() * norm(y, &ranks);
        if watched > 0.0 && size > alarm * watched && is_above_rounding() {
            let change = next.iter().zip(y).map(|(&next, &y)| next - y).collect();
            if h * self.stretch(system, limit.part, y, h, change, 1)? > limit.safe.max(0.5 * limit.hopeless) {
                return Err(self.blow_up(system, plan, y, h, "the fastest modes grow from step to step"));
            }
        } else if watched > 0.0 && size > watched {
            return Ok(());
        }
        self.memory.watched = size;
        Ok(())
    }

    pub(super) fn blow_up(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        step: f64,
        cause: &'static str,
    ) -> Error {
        self.forget_spectrum();
        match self.safe_step(system, plan, y, step) {
            Ok(stable_step) => TimeError::BlowUp { time: self.time(), cause, step, stable_step }.into(),
            Err(error) => error,
        }
    }

    /// The spectral radius of the Jacobian of `part`, as it was when first asked for.
    pub(super) fn radius(
        &mut self,
        system: &mut dyn System<T>,
        part: Share,
        y: &[T],
        span: f64,
    ) -> Result<f64> {
        let slot = match part {
            Share::Total => 0,
            Share::NonStiff | Share::Stiff => 1,
            Share::Transport => 2,
        };
        if let Some(radius) = self.memory.radii[slot] {
            return Ok(radius);
        }
        let probe = noise(y.len(), &system.ranks());
        let radius = self.stretch(system, part, y, span, probe, 50)?;
        Ok(*self.memory.radii[slot].insert(radius))
    }

    /// The rate at which the Jacobian of `part` at `y` stretches `v`; 0 if `y` is at the edge of the
    /// domain of the system, where there is none. `span` is a time over which the state may change.
    fn stretch(
        &mut self,
        system: &mut dyn System<T>,
        part: Share,
        y: &[T],
        span: f64,
        v: Vec<T>,
        pairs: usize,
    ) -> Result<f64> {
        let (t, ranks, count) = (self.time(), system.ranks(), &mut self.memory.report.evaluations);
        let mut eval = |system: &mut dyn System<T>, y: &[T], rate: &mut [T]| {
            *count += 1;
            part.eval(system, t, y, rate)
        };
        let rate = if system.is_linear() && part == Share::Total {
            growth_rate(&mut |v, image| eval(system, v, image), v, pairs, &ranks)
        } else {
            let (mut base, mut shifted) = (zeros(y.len()), zeros(y.len()));
            eval(system, y, &mut base)?;
            // In the system's own norm, so that no unknown is shifted by more than its size allows.
            let size = system.norm(y)?.max(1e-4 * span * system.norm(&base)?);
            let mut difference = |v: &[T], image: &mut [T]| {
                let length = system.norm(v)?;
                let delta = T::epsilon().widen().sqrt()
                    * if size > 0.0 && length > 0.0 { size / length } else { 1.0 };
                combine(&[(1.0, y), (delta, v)], &mut shifted);
                eval(system, &shifted, image)?;
                axpy(-1.0, &base, image);
                divide(delta, image);
                Ok(())
            };
            growth_rate(&mut difference, v, pairs, &ranks)
        };
        match rate {
            Err(Error::NotFinite { .. }) => Ok(0.0),
            rate => rate,
        }
    }
}
