//! Time-dependent problems, by the method of lines.
//!
//! `dynamics` turns the discrete equations into a system for the steppers of [`crate::time`]; `run` holds
//! its state; [`Evolution`] gives that state its types.

mod dynamics;
mod evolution;
mod implicit;
mod lift;
mod nonlinear;
mod run;
mod terms;

pub use evolution::Evolution;

pub(crate) use run::{Autosave, Layout, Run};

use super::{Problem, Unknowns};
use crate::{Result, basis::Basis, field::Field, space::Space, time::Method};

/// The options of a problem that concern neither its discretisation nor the stepper.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) start: f64,
    pub(crate) autosave: Option<Autosave>,
    pub(crate) adapt: Option<crate::adapt::Settings>,
}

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
        let mut evolution = self.start(space)?;
        evolution.advance(end)?;
        evolution.into_fields()
    }

    /// The run at its start, with the initial data projected on `space`, to be stepped by hand.
    ///
    /// # Errors
    /// If the declaration has no `dt` or lacks an initial condition, or an option is out of its range.
    pub fn start<B: Basis>(&self, space: &Space<B, D>) -> Result<Evolution<B, D, U>> {
        Run::start(&self.model, space.raw()).map(Evolution::new)
    }

    /// The time of the initial conditions. The default is 0.
    pub fn start_time(&self, time: f64) -> Self {
        self.with(|options| options.evolve.start = time)
    }

    /// The method of time stepping. An IMEX method treats the diffusion implicitly.
    pub fn method(&self, method: Method) -> Self {
        self.with(|options| options.time.method = Some(method))
    }

    /// Takes time steps of this size, without error control. The last is cut to hit the final time.
    pub fn step(&self, step: f64) -> Self {
        self.with(|options| options.time.step = Some(step))
    }

    /// The longest step that error control may choose: see [`time::Options`](crate::time::Options::max_step).
    pub fn max_step(&self, step: f64) -> Self {
        self.with(|options| options.time.max_step = Some(step))
    }

    /// An L2 error in one time step that is allowed however small the solution is. The default is 0.
    pub fn absolute_tolerance(&self, tolerance: f64) -> Self {
        self.with(|options| options.time.absolute_tolerance = tolerance)
    }
}
