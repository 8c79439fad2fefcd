//! The error that is worth asking of a step, where the solution need not be smooth.
//!
//! A shock, an edge of contact or a front of traps that crosses cells is rough in time too. At the default tolerance of a method, the steps
//! would follow details that are far below the error of the grid.
//!
//! Under dispersion, the error of the initial projection consists of the fastest waves on the grid, and nothing damps them.
//! Steps that may err by as much are soon long enough to do so. Else they would follow those waves for ever.

use super::dynamics::Dynamics;
use crate::basis::Node;

/// No step has a greater relative error than this.
const LOOSEST: f64 = 1e-4;
/// A step may err by this share of the finest details.
const DETAIL_SHARE: f64 = 1e-3;
/// So many first steps of a dispersive run may err by this share of the finest details, which is about the error of the grid.
pub(super) const SETTLING_STEPS: usize = 24;
const SETTLING_SHARE: f64 = 0.03;

impl Dynamics {
    /// The tolerance that the grid deserves at the state `y`; 0 if nothing makes the solution rough and the run is not
    /// among its [`SETTLING_STEPS`].
    pub(super) fn deserved_tolerance(&self, y: &[f64], is_settling: bool) -> f64 {
        let formulation = &self.discrete.formulation;
        // The second derivative jumps at the edge of contact, and as good as jumps at a front.
        let contact = self.contact_width().powi(2);
        let breaking =
            formulation.breaking.iter().map(|&unknown| DETAIL_SHARE * self.finest_share(unknown, y));
        let settling = self.evolving.unknowns.iter().filter(|_| is_settling);
        let settling = settling.map(|&unknown| SETTLING_SHARE * self.finest_share(unknown, y));
        breaking
            .chain(settling)
            .fold(if self.contacts.is_empty() && !self.slows_traps { 0.0 } else { contact }, f64::max)
            .min(LOOSEST)
    }

    /// The share of an axis to which an edge of contact is resolved. It is oblique, so a regular grid does no better than a
    /// full one of as many unknowns.
    fn contact_width(&self) -> f64 {
        let (space, finest) = (&self.discrete.space, self.discrete.formulation.strong.mesh.resolution());
        let even = 1.0 / (space.dofs() as f64).powf((space.dim() as f64).recip());
        if space.grid().is_regular() { even.max(finest) } else { finest }
    }

    /// The share of the norm of an unknown's coefficients that is on the finest level of some axis, or on the frontier.
    fn finest_share(&self, unknown: usize, y: &[f64]) -> f64 {
        let layout = &self.discrete.layout;
        let (space, mut squares) = (layout.space(unknown), [0.0; 2]);
        let depths = space.depths();
        let is_finest = |cell: &[Node]| {
            cell.iter().zip(&depths).any(|(node, &depth)| node.level() == depth.max(2))
                || space.grid().is_on_frontier(cell, space.families(), &depths)
        };
        for (cell, block) in space.cells().zip(y[layout.range(unknown)].chunks(space.block())) {
            squares[usize::from(is_finest(cell))] += block.iter().map(|entry| entry * entry).sum::<f64>();
        }
        space.ranks().sum_each_for("finest share", &mut squares);
        (squares[1] / (squares[0] + squares[1]).max(f64::MIN_POSITIVE)).sqrt()
    }
}
