//! Limited slopes for a conservation law in piecewise constants.
//!
//! Their Lax-Friedrichs flux is a viscosity of the first order everywhere, which smears a fan as it does a shock. So each cell
//! gets the smaller of its two one-sided differences for a slope, or none at an extreme, and the flux is taken between the
//! values that this gives on the faces (Kurganov and Tadmor, J. Comput. Phys. 160, 2000). No new extremes arise.

use super::row::Row;
use crate::{
    Result,
    form::{Region, WeakForm},
    function::{Binary, Expr, Jet, Unary},
    pde::strong::waves::Waves,
    pointwise::Place,
};

impl Row<'_> {
    /// The rise of the unknown across each finest cell along `axis`, if these `waves` get slopes.
    pub(super) fn limited_rise(&mut self, waves: &Waves, axis: usize) -> Result<Option<Expr>> {
        let own = &self.strong.unknowns[self.row];
        let is_conservation_law = waves.members.len() == 1
            && waves.evolves
            && self.equation.nonlinear.velocity(own, axis).is_zero();
        if !(self.captures && self.mesh.degree(axis) == 0 && is_conservation_law && self.may_break(waves)) {
            return Ok(None);
        }
        self.has_viscosity = true;
        let sum = -self.jumps_of_cell(own, axis)?;
        let mut form = WeakForm::default();
        let jumps = Expr::unknown(own).jump() * Expr::test(&Jet::new(0, "v")).jump();
        form.add(self.mesh, Region::Interior(axis), &(jumps * self.mesh.widths[axis]))?;
        let spread =
            self.quantities.projected(&format!("[[{own}]]"), form, self.equation.axes).apply(Unary::Abs);
        let zero = Expr::from(0.0);
        Ok(Some(
            ((&sum - &spread).combine(Binary::Max, &zero) + (sum + spread).combine(Binary::Min, &zero)) * 0.5,
        ))
    }

    /// The nonlinear flux along `axis` at the lower and the upper face of each cell, for this `rise`.
    pub(super) fn fluxes_at_faces(&mut self, rise: &Expr, axis: usize) -> Result<[Expr; 2]> {
        let (u, flux) = (Expr::unknown(&self.strong.unknowns[self.row]), &self.equation.nonlinear.flux[axis]);
        let mut at = |side: f64| self.pointwise(&flux.replace(&u, &(&u + rise * side)), Place::Flux(axis));
        Ok([at(-0.5)?, at(0.5)?])
    }
}
