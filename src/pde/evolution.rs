//! A run, with the types of its problem.

use super::{
    evolve::run::Run,
    problem::Problem,
    unknowns::{Single, Unknowns},
};
use crate::{
    Result,
    basis::Basis,
    field::Field,
    space::Space,
    time::{Method, Report},
};
use std::{fmt, marker::PhantomData, ops::ControlFlow};

impl<const D: usize, U: Unknowns> Problem<D, U> {
    /// The solution in `space` at exactly the time `end`: a field, or an array of them for a system.
    ///
    /// Unless they are set, the method and the steps are chosen for the equation, with error control.
    ///
    /// ```
    /// use hypercross::prelude::*;
    /// use std::f64::consts::PI;
    ///
    /// let heat = pde!(|u, [x, y]| {
    ///     dt(u) == laplace(u);
    ///     on(boundary, u == 0.0);
    ///     initial(u == sin(PI * x) * sin(PI * y));
    /// });
    /// let u = heat.evolve(&Space::<Lagrange<3>, 2>::sparse(5)?, 0.1)?;
    /// assert!((u.eval([0.5, 0.5])? - (-0.2 * PI * PI).exp()).abs() < 1e-5);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`start`](Self::start) and [`Evolution::advance`]. Use those two to keep the last good state of
    /// a run that fails.
    pub fn evolve<B: Basis>(&self, space: &Space<B, D>, end: f64) -> Result<U::Of<Field<B, D>>> {
        let mut evolution = Evolution::<B, D, U>::new(Run::start(&self.model, space.raw(), Some(end))?);
        evolution.advance(end)?;
        evolution.into_fields()
    }

    /// The run at its start, with the initial data projected on `space`, to be stepped by hand.
    ///
    /// # Errors
    /// If the declaration has no `dt` or lacks an initial condition, or an option is out of its range.
    pub fn start<B: Basis>(&self, space: &Space<B, D>) -> Result<Evolution<B, D, U>> {
        Run::start(&self.model, space.raw(), None).map(Evolution::new)
    }
}

/// A visit with more times than this takes them one by one, as if they had no end.
const MOST_LISTED_TIMES: usize = 1 << 20;

/// A time-dependent problem on its way, from [`Problem::start`]. It keeps only the current state.
///
/// After any error it still holds the last good state, at [`time`](Self::time).
///
/// ```
/// use hypercross::prelude::*;
///
/// let decay = pde!(|u, [x]| {
///     dt(u) == -u;
///     initial(u == x);
/// });
/// let mut run = decay.start(&Space::<Hat, 1>::sparse(2)?)?;
/// for t in [0.5, 1.0, 1.5] {
///     run.advance(t)?;
///     assert!((run.fields()?.integral() - 0.5 * (-t).exp()).abs() < 1e-9);
/// }
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Evolution<B: Basis, const D: usize, U: Unknowns = Single> {
    pub(crate) run: Run,
    types: PhantomData<fn() -> (B, U)>,
}

impl<B: Basis, const D: usize, U: Unknowns> Evolution<B, D, U> {
    pub(crate) fn new(run: Run) -> Self {
        Self { run, types: PhantomData }
    }

    /// Takes one step towards `end`, and never past it. At `end` it does nothing.
    ///
    /// # Errors
    /// A [`TimeError`](crate::error::TimeError), [`Error::Cancelled`](crate::Error::Cancelled), or an `end`
    /// before the current time.
    pub fn step_towards(&mut self, end: f64) -> Result<()> {
        self.run.advance(end, 1)
    }

    /// Steps until the time is exactly `end`.
    ///
    /// # Errors
    /// As [`step_towards`](Self::step_towards).
    pub fn advance(&mut self, end: f64) -> Result<()> {
        self.run.advance(end, usize::MAX)
    }

    /// Advances to each of `times` in turn and calls `visitor` with that time and the solution, until it
    /// says `Break` on any rank.
    ///
    /// If there is an observer and the number of times is known, they are all read at the start, so that it can be
    /// told the last one.
    ///
    /// # Errors
    /// As [`step_towards`](Self::step_towards), or the visitor's.
    pub fn visit(
        &mut self,
        times: impl IntoIterator<Item = f64>,
        mut visitor: impl FnMut(f64, U::Of<Field<B, D>>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut times = times.into_iter().fuse();
        let is_listed =
            matches!(times.size_hint(), (count @ ..=MOST_LISTED_TIMES, Some(most)) if most == count);
        let listed: Vec<f64> =
            if is_listed && self.run.stepper.has_observer() { times.by_ref().collect() } else { Vec::new() };
        let horizon = listed.last().copied().filter(|last| last.is_finite());
        for time in listed.into_iter().chain(times) {
            self.run.stepper.horizon = horizon;
            let outcome = self.advance(time);
            self.run.stepper.horizon = None;
            outcome?;
            if self.run.space().ranks().any(visitor(time, self.fields()?)?.is_break()) {
                break;
            }
        }
        Ok(())
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.run.stepper.time()
    }

    /// The space of the current state.
    pub fn space(&self) -> Space<B, D> {
        Space::from_raw(self.run.space().clone())
    }

    /// A copy of the solution: a field, or an array of them for a system.
    pub fn fields(&self) -> Result<U::Of<Field<B, D>>> {
        Problem::<D, U>::fields(self.run.functions(0)?)
    }

    /// The solution, after freeing the memory of the stepper.
    pub fn into_fields(mut self) -> Result<U::Of<Field<B, D>>> {
        self.run.stepper.free_vectors();
        self.fields()
    }

    /// `dt` of the solution: the velocity, in an equation with `dt(dt(u))`.
    ///
    /// # Errors
    /// If an unknown has no `dt` in the equations.
    pub fn rates(&self) -> Result<U::Of<Field<B, D>>> {
        Problem::<D, U>::fields(self.run.functions(1)?)
    }

    /// The method that was set, or else that was chosen for the last step.
    pub fn method(&self) -> Option<&Method> {
        self.run.stepper.method()
    }

    /// Estimates a step at which the method is stable: see [`Stepper`](crate::time::Stepper::stable_step).
    pub fn stable_step(&self) -> Result<f64> {
        self.run.stable_step()
    }

    /// The work so far.
    pub fn report(&self) -> Report {
        self.run.stepper.report()
    }
}

impl<B: Basis, const D: usize, U: Unknowns> fmt::Debug for Evolution<B, D, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Evolution({:?}, {:?})", self.run.space(), self.run.stepper)
    }
}
