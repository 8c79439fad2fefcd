//! Equations that are nonlinear in the gradient of their own unknown.

use super::{conditions::Relation, equation::Equation, equations::Strong};
use crate::{
    Error, Result,
    form::Face,
    function::{Expr, Jet, Symbol},
    pointwise::jets_of,
};

impl Equation {
    /// Whether the velocity of an unknown along `axis` depends on its gradient.
    pub(crate) fn is_hamiltonian(&self, of: &Jet, axis: usize) -> bool {
        let velocity = self.nonlinear.velocity(of, axis);
        jets_of(&velocity).iter().any(|jet| jet.index == of.index && jet.order() > 0)
    }
}

impl Strong {
    /// Whether an equation has a Hamiltonian along `axis`, and no diffusion that its conditions would go with. A linear drift
    /// counts as part of a Hamiltonian along other axes if a face gives the slope, which only that can take.
    pub(crate) fn is_inviscid_hamiltonian(&self, row: usize, axis: usize) -> bool {
        let is_along = |axis| self.equations[row].is_hamiltonian(&self.unknowns[row], axis);
        let gives_slope = |face: Face| {
            face.axis == axis
                && matches!(self.conditions.get(row, face), Some(Relation::Flux(Symbol::Unknown(_), _)))
        };
        (is_along(axis) || ((0..self.mesh.dim()).any(is_along) && self.faces(row).any(gives_slope)))
            && self.diffused(row, axis).is_none()
    }

    /// Makes the linear drift a part of such a Hamiltonian: the sum of their velocities says where the flow enters.
    pub(super) fn join_drifts_to_hamiltonians(&mut self) -> Result<()> {
        for row in 0..self.count() {
            for axis in 0..self.mesh.dim() {
                if self.is_inviscid_hamiltonian(row, axis) {
                    self.join_drift(row, axis)?;
                }
            }
        }
        Ok(())
    }

    fn join_drift(&mut self, row: usize, axis: usize) -> Result<()> {
        let (own, equation) = (&self.unknowns[row], &mut self.equations[row]);
        let Some(place) = equation.advection.iter().position(|term| term.axis == axis && term.of == *own)
        else {
            return Ok(());
        };
        let drift = equation.advection.remove(place);
        if self.mesh.analysis.jumps(&drift.conservative, axis) {
            return Err(Error::unsupported(
                format!(
                    "the flux of `{own}` with the velocity {}, which jumps, beside a Hamiltonian",
                    drift.conservative
                ),
                "write the drift outside the derivative",
            ));
        }
        let u = Expr::unknown(own);
        equation.local = &equation.local + drift.conservative.derivative(axis) * &u;
        equation.nonlinear.source = &equation.nonlinear.source + drift.velocity() * u.derivative(axis);
        Ok(())
    }
}
