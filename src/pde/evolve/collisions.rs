//! What a run does for its collision terms before each step.

use super::dynamics::Dynamics;
use crate::{
    Result,
    pde::weak::formulation::{Guard, Role},
    time::Share,
};

impl Dynamics {
    fn is_transported(&self, row: usize) -> bool {
        self.discrete.formulation.has(row, Role::Transport)
    }

    /// Whether it is transport with collisions. Those are far cheaper to solve for alone than together with it.
    pub(super) fn is_kinetic(&self) -> bool {
        let is_kinetic =
            |&row: &usize| self.discrete.formulation.only_collides(row) && self.is_transported(row);
        self.is_splittable && self.evolving.unknowns.iter().any(is_kinetic)
    }

    /// Tells the collisions of each transported unknown its temperature and their frequency in the state `y`, from which
    /// they know what the grid does not resolve. An adaptive grid refines there instead, and must see it to do so.
    pub(super) fn damp_unresolved(&mut self, t: f64, y: &[f64]) -> Result<()> {
        let guards = &self.discrete.formulation.guards;
        let watched = |row: usize, guard: Guard| guards.iter().position(|own| (own.0, own.1) == (row, guard));
        let rows =
            self.evolving.unknowns.iter().filter(|&&row| !self.is_adaptive && self.is_transported(row));
        let rows = rows.filter_map(|&row| {
            Some((row, watched(row, Guard::Temperature)?, watched(row, Guard::Frequency)?))
        });
        for (row, temperature, frequency) in rows.collect::<Vec<_>>() {
            self.discrete.prepare(&[], Share::Total, t)?;
            let unknowns =
                self.known(y).into_iter().map(|known| (known.operand, known.vector.into())).collect();
            let Some(pointwise) = &mut self.discrete.pointwise else { break };
            let evaluation = pointwise.at(unknowns);
            let (temperature, frequency) =
                (evaluation.extremes(temperature)?, evaluation.extremes(frequency)?);
            drop(evaluation);
            if let Some(conserved) = pointwise.conserved_mut(row) {
                conserved
                    .damp_unresolved(temperature.least.midpoint(temperature.greatest), frequency.greatest);
            }
        }
        Ok(())
    }
}
