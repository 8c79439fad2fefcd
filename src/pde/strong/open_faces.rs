//! Faces of a conservation law that have no condition.
//!
//! Such a face takes the inner value. Where the flow enters, that extrapolates a polynomial, and any ripple grows like a power
//! of the time. A state that starts flat at the face is meant to go on beyond it, so that state is held there.

use super::{
    conditions::{Condition, Relation},
    equations::Strong,
};
use crate::{
    form::Face,
    function::{Expr, TIME, Uses},
};

/// Initial data is flat if its slope on a face would take it through at most this share of its range across the box.
const FLAT: f64 = 0.1;

impl Strong {
    /// Godunov's flux ignores the value where the flow leaves.
    pub(super) fn hold_flat_inflows(&mut self, row: usize) {
        let Some(start) = self.start_of_plain_law(row) else { return };
        let analysis = &self.mesh.analysis;
        let (low, high) = analysis.range(&start);
        let mut held = Vec::new();
        for face in self.faces(row) {
            let is_open = self.conditions.get(row, face).is_none()
                && self.mesh.has_jumps(face.axis)
                && self.nonlinear_waves(row, face.axis).is_some_and(|waves| waves.members.len() == 1);
            if is_open && self.is_flat(&start, face, FLAT * (high - low)) {
                let data = self.mesh.limit(&start, face);
                let residual = Expr::unknown(&self.unknowns[row]) - &data;
                held.push(Condition { unknown: row, face, residual, relation: Relation::Value(data) });
            }
        }
        self.conditions.0.extend(held);
    }

    /// The initial data of an equation dt(u) + div f(u) = 0, of which every constant is a solution.
    fn start_of_plain_law(&self, row: usize) -> Option<Expr> {
        let (equation, own) = (&self.equations[row], &self.unknowns[row]);
        let is_own = |expr: &Expr| expr.replace(&Expr::unknown(own), &1.5.into()).as_constant().is_some();
        let is_plain = !equation.nonlinear.flux.iter().all(Expr::is_zero)
            && equation.nonlinear.flux.iter().all(is_own)
            && equation.nonlinear.source.is_zero()
            && equation.local.split_scale().1.as_unknown() == Some(&own.derivative(TIME))
            && equation.advection.iter().all(|term| term.of == *own && is_own(&term.velocity()))
            && equation.known_flux.iter().all(Expr::is_zero)
            && equation.all_diffusion().next().is_none()
            && equation.higher.is_empty();
        is_plain.then(|| self.at_start(&Expr::unknown(own))).filter(|start| !start.has(Uses::UNKNOWN))
    }

    /// Whether `start` varies by no more than `most` on a face, and would not across the box at its slope there.
    fn is_flat(&self, start: &Expr, face: Face, most: f64) -> bool {
        let analysis = &self.mesh.analysis;
        let (low, high) = analysis.range(&self.mesh.limit(start, face));
        let slope = analysis.magnitude(&self.mesh.limit(&start.derivative(face.axis), face));
        high - low + slope * self.mesh.length(face.axis) <= most
    }
}
