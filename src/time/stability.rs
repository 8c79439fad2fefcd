//! What follows from the spectrum of a system: the method, the stable step, and the signs of a blow-up.

use super::{Method, Stepper, System, control::NOT_FINITE, method::Plan, system::Part};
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
/// The share of the estimated limit that is called stable, as the radius is estimated from below.
const SAFETY: f64 = 0.9;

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
        self.memory.radii = [None; 2];
    }

    /// The plan for the next step. It depends on the memory alone, not on the last plan.
    pub(super) fn choose(&mut self, system: &mut dyn System<T>, y: &[T], end: f64) -> Result<Arc<Plan>> {
        let method = match (&self.options.method, &self.plan) {
            (Some(_), Some(plan)) => return Ok(plan.clone()),
            _ => self.cheapest_stable(system, y, end - self.memory.start)?,
        };
        if self.method() != Some(&method) {
            self.plan = None;
            self.free_vectors();
        }
        Ok(self.plan.get_or_insert_with(|| Arc::new(Plan::new(method))).clone())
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
        // The largest spectral radius for which explicit stages will do. Only implicit steps get longer
        // with the tolerance.
        let looseness = (self.options.tolerance.unwrap_or(1e-7) / 1e-7).powf(0.2);
        let reach = self.options.step.map_or(EXPLICIT_REACH / (span * looseness), |step| 2.3 / step);
        let total = self.radius(system, Part::Total, y, span)?;
        if total <= reach {
            return Ok(explicit);
        }
        let rest = self.radius(system, Part::NonStiff, y, span)?;
        Ok(match self.options.step {
            // The fast modes are mostly not the damped ones, so they must be followed anyway.
            None if total <= 10.0 * rest && rest <= 100.0 * reach => explicit,
            // Splitting costs accuracy, and saves nothing where the whole stage is one linear solve.
            _ if rest == 0.0 || system.is_linear() => Method::Esdirk4,
            Some(_) if rest <= reach => Method::Imex4,
            None if rest <= 0.2 * reach => Method::Imex4,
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
        let Some(limit) = plan.limit.filter(|limit| limit.part == Part::Total && limit.hopeless.is_finite())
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

    /// Fails if `self.next` is not finite, or if the change from `y` has grown and consists of modes that
    /// are too fast for the step.
    pub(super) fn watch_growth(
        &mut self,
        system: &mut dyn System<T>,
        plan: &Plan,
        y: &[T],
        h: f64,
    ) -> Result<()> {
        let ranks = system.ranks();
        let next_norm = norm(&self.next, &ranks);
        if !next_norm.is_finite() {
            return Err(self.blow_up(system, plan, y, h, NOT_FINITE));
        }
        let Some(limit) = plan.limit.filter(|limit| limit.hopeless.is_finite()) else { return Ok(()) };
        // A damped IMEX step may well outrun the explicit part, so it takes stronger evidence.
        let (size, alarm) = match limit.part {
            Part::Total => {
                (distance(&self.next, y, &ranks).max(T::epsilon().widen().sqrt() * next_norm), 2.0)
            }
            _ => (next_norm, 30.0),
        };
        let watched = self.memory.watched;
        if watched > 0.0 && size > alarm * watched {
            let change = self.next.iter().zip(y).map(|(&next, &y)| next - y).collect();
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
        part: Part,
        y: &[T],
        span: f64,
    ) -> Result<f64> {
        let slot = usize::from(part != Part::Total);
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
        part: Part,
        y: &[T],
        span: f64,
        v: Vec<T>,
        pairs: usize,
    ) -> Result<f64> {
        let (t, ranks, count) = (self.time(), system.ranks(), &mut self.memory.report.evaluations);
        let is_linear = system.is_linear() && part == Part::Total;
        let mut eval = |y: &[T], rate: &mut [T]| {
            *count += 1;
            part.eval(system, t, y, rate)
        };
        let rate = if is_linear {
            growth_rate(&mut eval, v, pairs, &ranks)
        } else {
            let (mut base, mut shifted) = (zeros(y.len()), zeros(y.len()));
            eval(y, &mut base)?;
            let size = norm(y, &ranks).max(1e-4 * span * norm(&base, &ranks));
            let delta = T::epsilon().widen().sqrt() * if size > 0.0 { size } else { 1.0 };
            let mut difference = |v: &[T], image: &mut [T]| {
                combine(&[(1.0, y), (delta, v)], &mut shifted);
                eval(&shifted, image)?;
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
