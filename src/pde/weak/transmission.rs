//! Faces through which the waves of a nonlinear system leave freely.
//!
//! With no condition on a face, the waves that enter there would continue the polynomial of the last cell, and any ripple would
//! grow like a power of the time. They take the mean of that cell instead, as in a finite volume method.

use super::{formulation::Role, row::Row};
use crate::{
    Result,
    form::{Face, Region},
    function::{Binary, Expr},
    pde::strong::waves::Waves,
};

impl Row<'_> {
    /// Adds α/2 · (u − mean of u) v on each open face, where α bounds the speed at which waves enter.
    pub(super) fn add_transmission(&mut self, waves: &Waves, axis: usize) -> Result<()> {
        let strong = self.strong;
        let is_open = |face: &Face| {
            let is_free = |&member: &usize| {
                strong.conditions.get(member, *face).is_none() && strong.diffused(member, axis).is_none()
            };
            face.axis == axis && waves.members.iter().all(is_free)
        };
        if !(self.captures && waves.members.len() > 1 && waves.evolves && self.may_break(waves)) {
            return Ok(());
        }
        for face in strong.faces(self.row).filter(is_open) {
            // By Taylor's series.
            let mut derivative = Expr::unknown(&strong.unknowns[self.row]);
            let (mut excess, mut weight) = (Expr::from(0.0), -1.0);
            for order in 1..=self.mesh.degree(axis) {
                weight *= -face.normal() * self.mesh.widths[axis] / (order + 1) as f64;
                derivative = derivative.derivative(axis);
                excess = excess + &derivative * weight;
            }
            let inward =
                (waves.spread() - waves.statistics().0 * face.normal()).combine(Binary::Max, &0.0.into());
            let speed =
                self.quantities.greatest("a wave speed".into(), &0.0.into(), &[(face, inward)], self.mesh)?;
            let integrand = waves.inertia_of(self.row) * excess * &self.v * 0.5;
            self.add_times(Role::Transport, vec![(Region::Boundary(face), integrand)], Some(speed))?;
        }
        Ok(())
    }
}
