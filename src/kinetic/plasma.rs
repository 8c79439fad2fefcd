//! A kinetic run on its way.

use super::run::Run;
use crate::{
    Error, Result,
    basis::Basis,
    field::Field,
    space::Space,
    time::{Method, Report},
};
use std::{fmt, marker::PhantomData};

/// The state of a [`VlasovPoisson`](super::VlasovPoisson) problem with `X` positions among its `D` axes.
///
/// After any error it still holds the last good state, at [`time`](Self::time).
pub struct Plasma<B: Basis, const X: usize, const D: usize> {
    pub(super) run: Run,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const X: usize, const D: usize> Plasma<B, X, D> {
    pub(super) fn new(run: Run) -> Self {
        Self { run, basis: PhantomData }
    }

    /// Takes one step towards `end`, and never past it. At `end` it does nothing.
    ///
    /// # Errors
    /// As [`Stepper::step_towards`](crate::time::Stepper::step_towards). Collisions fail where the density or the temperature is
    /// not positive.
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

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.run.course.stepper.time()
    }

    /// The current space.
    pub fn space(&self) -> Space<B, D> {
        Space::from_raw(self.run.course.space.clone())
    }

    /// The distribution f. Its [`moment`](Field::moment)s are the density, the current and so on.
    pub fn distribution(&self) -> Result<Field<B, D>> {
        Field::new(self.space(), self.run.course.state.clone())
    }

    /// The components of the field E.
    pub fn electric_field(&self) -> Result<[Field<B, X>; X]> {
        let space = Space::<B, X>::from_raw(self.run.system.phase.density.lower().clone());
        let components = self.run.system.field(&self.run.course.state)?.into_iter();
        let fields = components.map(|component| Field::new(space.clone(), component));
        let fields = fields.collect::<Result<Vec<_>>>()?;
        fields.try_into().map_err(|_| Error::mismatch(format!("the field needs {X} components")))
    }

    /// ½ ∫ |E|² dx.
    pub fn field_energy(&self) -> Result<f64> {
        Ok(self.run.system.field(&self.run.course.state)?.iter().flatten().map(|e| 0.5 * e * e).sum())
    }

    /// The method that was set, or else that was chosen for the last step.
    pub fn method(&self) -> Option<&Method> {
        self.run.course.stepper.method()
    }

    /// The work so far.
    pub fn report(&self) -> Report {
        self.run.course.stepper.report()
    }
}

impl<B: Basis, const X: usize, const D: usize> fmt::Debug for Plasma<B, X, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plasma(at t = {} in {:?})", self.time(), self.run.course.space)
    }
}
