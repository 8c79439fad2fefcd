//! A kinetic run on its way.

use super::system::Vlasov;
use crate::{
    Error, Result,
    adapt::Settings,
    basis::Basis,
    field::Field,
    space::Space,
    time::{self, Method, Report, Stepper},
};
use std::{fmt, marker::PhantomData};

/// The relative error of a step, unless one is set. It is far below that of any grid in phase space.
const TOLERANCE: f64 = 1e-7;

/// A [`Plasma`] without its types.
pub(super) struct Run {
    pub(super) system: Vlasov,
    pub(super) state: Vec<f64>,
    pub(super) stepper: Stepper,
    pub(super) adapt: Option<Settings>,
}

impl Run {
    pub(super) fn new(system: Vlasov, state: Vec<f64>, options: &time::Options) -> Result<Self> {
        let mut options = options.clone();
        options.tolerance.get_or_insert(TOLERANCE);
        if let Some(collisions) = &system.collisions {
            collisions.fluid(&system.phase, &state)?;
            options.method.get_or_insert(Method::Imex4);
        }
        Ok(Self { system, state, stepper: Stepper::new(0.0, &options)?, adapt: None })
    }

    fn advance(&mut self, end: f64) -> Result<()> {
        match self.adapt.clone() {
            Some(settings) => self.advance_adaptively(&settings, end),
            None => self.stepper.advance(&mut self.system, &mut self.state, end),
        }
    }
}

/// The state of a [`VlasovPoisson`](super::VlasovPoisson) problem with `X` positions among its `D` axes.
///
/// After any error it still holds the last good state, at [`time`](Self::time).
pub struct Plasma<B: Basis, const X: usize, const D: usize> {
    run: Run,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const X: usize, const D: usize> Plasma<B, X, D> {
    pub(super) fn new(run: Run) -> Self {
        Self { run, basis: PhantomData }
    }

    /// Steps until the time is exactly `end`.
    ///
    /// # Errors
    /// As [`Stepper::advance`]. Collisions fail where the density or the temperature is not positive.
    pub fn advance(&mut self, end: f64) -> Result<()> {
        self.run.advance(end)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.run.stepper.time()
    }

    /// The current space.
    pub fn space(&self) -> Space<B, D> {
        Space::from_raw(self.run.system.phase.space.clone())
    }

    /// The distribution f. Its [`moment`](Field::moment)s are the density, the current and so on.
    pub fn distribution(&self) -> Result<Field<B, D>> {
        Field::new(self.space(), self.run.state.clone())
    }

    /// The components of the field E.
    pub fn electric_field(&self) -> Result<[Field<B, X>; X]> {
        let space = Space::<B, X>::from_raw(self.run.system.phase.density.lower().clone());
        let components = self.run.system.field(&self.run.state)?.into_iter();
        let fields = components.map(|component| Field::new(space.clone(), component));
        let fields = fields.collect::<Result<Vec<_>>>()?;
        fields.try_into().map_err(|_| Error::SpaceMismatch(format!("the field needs {X} components")))
    }

    /// ½ ∫ |E|² dx.
    pub fn field_energy(&self) -> Result<f64> {
        Ok(self.run.system.field(&self.run.state)?.iter().flatten().map(|e| 0.5 * e * e).sum())
    }

    /// The work so far.
    pub fn report(&self) -> Report {
        self.run.stepper.report()
    }
}

impl<B: Basis, const X: usize, const D: usize> fmt::Debug for Plasma<B, X, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plasma(at t = {} in {:?})", self.time(), self.run.system.phase.space)
    }
}
