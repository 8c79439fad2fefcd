//! Dirichlet data with a kink that moves across the axes, on a sparse grid.
//!
//! Such data has details along its face that the grid pairs with wide cells across it. The usual penalty is sized for the
//! finest cells, so it forces those details on the wide ones, which carry them far into the box. Here the data enters
//! through its *lift* r alone, the function of the space with ∫ r w = ∫ (u − g) n w over the faces:
//!
//! ```text
//! … − ∫ (K∇u·n) v over the faces + η Σₐ Kₐₐ ∫ rₐ(u − g) rₐ(v)
//! ```
//!
//! That is a penalty which each fibre sizes for its own cells, as in Bassi and Rebay's second method (Arnold, Brezzi,
//! Cockburn and Marini, SIAM J. Numer. Anal. 39, 2002). The term that would make the form symmetric is left out, since it
//! pulls as hard as the penalty.
//!
//! A preconditioner does not see this product of operators, so a solve takes several times the iterations. That is small
//! beside the cost of loading data that moves, but would be most of a run whose data stands still.

use super::{formulation::Role, penalty::coupling, row::Row};
use crate::{
    Result,
    form::Region,
    function::{Expr, Features, Jet, TIME, Uses},
    pde::strong::equation::Diffusion,
};

/// η. The flux term is ∫ K∇u·r, so the form is positive if 4η is above the coupling of each axis.
const LIFTED_PENALTY: f64 = 0.55;
const MOST_COUPLING: f64 = 2.1;

impl Row<'_> {
    /// Whether it is a heat equation with a constant diffusion, and with known values that have such a kink. A wave or a
    /// steady problem keeps its symmetric form.
    pub(super) fn has_kinked_values(&self) -> bool {
        let (own, equation, mesh) = (&self.strong.unknowns[self.row], self.equation, self.mesh);
        let is_plain = |term: &Diffusion| term.of == *own && term.coefficient.axes().is_empty();
        let values = || self.axes().flat_map(|axis| self.strong.weak_values(own, axis));
        let (start, end) = mesh.analysis.extent.span;
        let is_kinked = |data: &Expr| {
            let at = |t| Features::of(&data.substitute(TIME, t), &mesh.bounds).has_oblique_kink();
            data.depends_on(TIME) && [start, start.midpoint(end), end].into_iter().any(at)
        };
        matches!(equation.leading(self.row), Some((1, _)))
            && !self.penalty.is_given()
            && equation.diffusion.iter().all(is_plain)
            && equation.nonlinear.diffusion.is_empty()
            && equation.higher.is_empty()
            && equation.pole_penalties.is_empty()
            && self.axes().all(|axis| mesh.has_jumps(axis))
            && values().all(|(_, data)| !data.has(Uses::UNKNOWN))
            && values().any(|(_, data)| is_kinked(&data))
            && equation
                .diffusion
                .iter()
                .filter(|term| term.axis == term.along)
                .all(|term| coupling(self.strong, equation, term) <= MOST_COUPLING)
    }

    pub(super) fn add_lifted_penalty(&mut self) -> Result<()> {
        let (lift, v) = (Expr::unknown(&Jet::new(0, "r")), self.v.clone());
        for Diffusion { axis, of, coefficient, .. } in
            self.equation.diffusion.iter().filter(|term| term.axis == term.along)
        {
            let (mut outer, mut inner) = (Vec::new(), Vec::new());
            for (face, data) in self.strong.weak_values(of, *axis) {
                let test = &v * face.normal();
                outer.push((Region::Boundary(face), coefficient * LIFTED_PENALTY * &lift * &test));
                inner.push((Region::Boundary(face), (Expr::unknown(of) - data) * test));
            }
            if !inner.is_empty() {
                let product = vec![self.form(outer)?, self.form(inner)?];
                self.products.push((Role::Diffusion, product, None));
            }
        }
        Ok(())
    }
}
