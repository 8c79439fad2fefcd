//! A kinetic run on its way.

use crate::{
    Error, Result, adapt,
    basis::{Basis, Factor, Trace},
    field::Field,
    operator::Operator,
    pde::{Coupled, Evolution},
    solve::vector::zeros,
    space::{Space, Term},
    time::{Method, Report},
};
use std::fmt;

/// The state of a [`VlasovPoisson`](super::VlasovPoisson) problem with `X` positions among its `D` axes.
///
/// After any error it still holds the last good state, at [`time`](Self::time).
pub struct Plasma<B: Basis, const X: usize, const D: usize>(pub(super) Evolution<B, D, Coupled<2>>);

impl<B: Basis, const X: usize, const D: usize> Plasma<B, X, D> {
    /// Takes one step towards `end`, and never past it. At `end` it does nothing.
    ///
    /// # Errors
    /// As [`Evolution::step_towards`]. Collisions fail where the density or the temperature is not positive.
    pub fn step_towards(&mut self, end: f64) -> Result<()> {
        self.0.step_towards(end)
    }

    /// Steps until the time is exactly `end`.
    ///
    /// # Errors
    /// As [`step_towards`](Self::step_towards).
    pub fn advance(&mut self, end: f64) -> Result<()> {
        self.0.advance(end)
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.0.time()
    }

    /// The current space.
    pub fn space(&self) -> Space<B, D> {
        self.0.space()
    }

    /// The distribution f. Its [`moment`](Field::moment)s are the density, the current and so on.
    pub fn distribution(&self) -> Result<Field<B, D>> {
        Field::new(self.space(), self.0.run.stored(0).to_vec())
    }

    /// The components of the field E.
    pub fn electric_field(&self) -> Result<[Field<B, X>; X]> {
        let potential = self.0.run.solution(0)?.swap_remove(1);
        let space = self.0.run.space().on_axes(&Vec::from_iter(0..X))?;
        let jump = |test| Factor::faces(Trace::jump(0), test);
        let descent = jump(Trace::avg(0)) + jump(Trace::jump(0)) * 0.5 - Factor::volume(1, 0);
        let component = |axis| {
            let mut component = zeros(potential.len());
            let term = Term::on_axis(X, axis, descent.clone());
            Operator::from_raw(&space, &space, vec![term])?.apply(&potential, &mut component)?;
            Field::new(Space::from_raw(space.clone()), component)
        };
        let fields = (0..X).map(component).collect::<Result<Vec<_>>>()?;
        fields.try_into().map_err(|_| Error::mismatch(format!("the field needs {X} components")))
    }

    /// ½ ∫ |E|² dx.
    pub fn field_energy(&self) -> Result<f64> {
        Ok(self.electric_field()?.iter().flat_map(Field::coefficients).map(|e| 0.5 * e * e).sum())
    }

    /// The method that was set, or else that was chosen for the last step.
    pub fn method(&self) -> Option<&Method> {
        self.0.method()
    }

    /// The grids of an adaptive run, and the last limit that it met, if any.
    pub fn adaptation(&self) -> &adapt::Report {
        self.0.adaptation()
    }

    /// The work so far.
    pub fn report(&self) -> Report {
        self.0.report()
    }
}

impl<B: Basis, const X: usize, const D: usize> fmt::Debug for Plasma<B, X, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Plasma(at t = {} in {:?})", self.time(), self.0.run.space())
    }
}
