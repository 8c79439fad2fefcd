//! Terms H(x, u, ∇u) that are nonlinear in the gradient, on the faces of the box.
//!
//! Inside, H of the central derivative plus α/2 · \[u\]\[v\] is the local discontinuous Galerkin method of Yan and Osher
//! (J. Comput. Phys. 230, 2011): the Lax-Friedrichs Hamiltonian of the two one-sided gradients. On a face with data,
//! the outer gradient is the one that reaches the data, and Godunov's Hamiltonian chooses between the two.

use super::row::Row;
use crate::{
    Result,
    form::Face,
    function::{Binary, Expr, Symbol, Unary},
    pde::strong::conditions::Relation,
};

/// Where Godunov's extreme is sought, as shares of the way from the inner state to the outer. They crowd near the inner
/// one, which tends to the sonic state if there is one between them.
const SHARES: [f64; 6] = [1.0 / 256.0, 1.0 / 64.0, 1.0 / 16.0, 0.25, 0.5, 1.0];
/// Added to a gradient, this moves it off the tip of |∇u|, where the velocity is 0/0. Its square is a normal number.
const OFF_THE_TIP: f64 = 1e-100;

/// Godunov's flux less the inner one: the greatest `change` on the way to the outer state where `gap` is positive, and
/// the least elsewhere.
pub(super) fn godunov(gap: &Expr, change: &dyn Fn(f64) -> Expr) -> Expr {
    let changes = SHARES.map(change);
    let extreme = |choice| changes.iter().fold(Expr::from(0.0), |all, one| all.combine(choice, one));
    Expr::select(gap.apply(Unary::NotNegative), extreme(Binary::Max), extreme(Binary::Min))
}

/// A velocity that is finite where the gradient is zero.
pub(super) fn off_the_tip(velocity: &Expr) -> Expr {
    velocity.rewrite(&mut |node| node.as_unknown().filter(|jet| jet.order() > 0).map(|_| node + OFF_THE_TIP))
}

impl Row<'_> {
    /// What the condition on a face adds to the equation there. With none, the flow must not enter.
    pub(super) fn hamiltonian_inflow(&mut self, face: Face) -> Result<Expr> {
        let (own, source) = (&self.strong.unknowns[self.row], &self.equation.nonlinear.source);
        let (u, slope) = (Expr::unknown(own), Expr::unknown(&own.derivative(face.axis)));
        // A load on the face changes the value there by this factor.
        let degree = self.mesh.degree(face.axis) as f64;
        let lift = (degree + 1.0).powi(2) / (self.spacing(face.axis) * degree.max(1.0));
        let outer_less_inner = match self.strong.conditions.get(self.row, face) {
            Some(Relation::Value(data)) => (data - u) * (lift * face.normal()),
            Some(Relation::Flux(Symbol::Unknown(_), data)) => data - &slope,
            _ => return self.guard_hamiltonian_inflow(face).map(|()| 0.0.into()),
        };
        let change = |share| source.replace(&slope, &(&slope + &outer_less_inner * share)) - source;
        Ok(godunov(&(&outer_less_inner * -face.normal()), &change) / lift)
    }
}
