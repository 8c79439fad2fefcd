//! Weak second-order terms: symmetric interior penalty, or the square of the central derivative.

use super::{
    formulation::Role,
    row::{Integrals, Row},
};
use crate::{
    Result,
    form::{Face, Region, WeakForm},
    function::{Expr, Jet, Separator, Symbol, Uses},
    pde::strong::{
        conditions::Relation,
        equation::{Advection, Diffusion},
    },
    pointwise::Place,
};

/// The most that a transfer coefficient counts for, in units of K/h. The value on the face is then right to the inverse of
/// this, and a larger one would only put its rounding into the rest of the solution.
const STIFFEST_TRANSFER: f64 = 1e7;

impl Row<'_> {
    /// A penalty can be [lifted](Self::add_lifted_penalty) if the space is sparse and orthonormal: if it `may_lift`.
    pub(super) fn add_diffusion(&mut self, is_central: bool, may_lift: bool) -> Result<()> {
        if is_central {
            self.add_central()?;
        } else if may_lift && self.has_kinked_values() {
            self.add(Role::Diffusion, self.consistent_terms(&self.equation.diffusion))?;
            self.add_lifted_penalty()?;
        } else {
            self.add(Role::Diffusion, self.interior_penalty(&self.equation.diffusion))?;
        }
        self.add(Role::Diffusion, [self.corrections(), self.given_fluxes()].concat())
    }

    /// ∫ K∇u·∇v − Σ {K∇u}·\[v\] − Σ {Kᵀ∇v}·\[u\] + Σ σ/h \[u\]·\[v\] for some `terms`, where \[u\] = (u − g) n on a
    /// Dirichlet face, and the other faces of the box have no part.
    pub(super) fn interior_penalty(&self, terms: &[Diffusion]) -> Integrals {
        let mut integrals = self.consistent_terms(terms);
        for term @ Diffusion { axis, along, of, coefficient } in terms {
            for (face, data) in self.strong.weak_values(of, *along) {
                let adjoint = coefficient * self.v.derivative(*axis) * face.normal();
                let test = self.boundary_penalty(term, face) * &self.v - adjoint;
                integrals.push((Region::Boundary(face), (Expr::unknown(of) - data) * test));
            }
        }
        integrals
    }

    /// Those of its terms that do not hold u − g.
    fn consistent_terms(&self, terms: &[Diffusion]) -> Integrals {
        let (strong, v) = (self.strong, &self.v);
        let mut integrals = Integrals::new();
        for term @ Diffusion { axis, along, of, coefficient } in terms {
            let (flux, adjoint) = (term.flux(), coefficient * v.derivative(*axis));
            integrals.push((Region::Volume, &flux * v.derivative(*axis)));
            if self.quantities.one_sided.contains(&(of.index, *axis)) && of.index == self.row {
                integrals.push((Region::Interior(*axis), self.one_sided_faces(term)));
                continue;
            }
            if self.mesh.has_jumps(*axis) {
                integrals.push((Region::Interior(*axis), -(flux.average() * v.jump())));
            }
            if self.mesh.has_jumps(*along) {
                let test =
                    self.penalty.inside(strong, self.row, term).average() * v.jump() - adjoint.average();
                integrals.push((Region::Interior(*along), Expr::unknown(of).jump() * test));
            }
            for face in self.free_faces(*axis) {
                integrals.push((Region::Boundary(face), &flux * v * -face.normal()));
            }
        }
        integrals
    }

    /// With the fluxes from below and the penalty (k + 1)²/h, the form is ∫ K Du Dv for the one-sided derivative D. That is
    /// the local discontinuous Galerkin method, in which Du has the order k + 1, where ∂u has k.
    fn one_sided_faces(&self, Diffusion { axis, of, coefficient, .. }: &Diffusion) -> Expr {
        let (u, v) = (Expr::unknown(of), &self.v);
        let slope_below = |w: &Expr| w.derivative(*axis).average() + w.derivative(*axis).jump() * 0.5;
        let penalty = (self.mesh.degree(*axis) as f64 + 1.0).powi(2) / self.mesh.widths[*axis];
        coefficient * (u.jump() * v.jump() * penalty - slope_below(&u) * v.jump() - u.jump() * slope_below(v))
    }

    /// Whether the diffusive flux through a face is that of the solution, and not data.
    fn leaves_flux_free(&self, face: Face) -> bool {
        let relation = self
            .strong
            .diffused(self.row, face.axis)
            .and_then(|unknown| self.strong.conditions.get(unknown, face));
        matches!(relation, Some(Relation::Value(_)))
    }

    /// Such faces of an axis, unless the test functions vanish there.
    pub(super) fn free_faces(&self, axis: usize) -> Vec<Face> {
        let is_free = |&face: &Face| {
            face.axis == axis && self.leaves_flux_free(face) && !self.strong.is_fixed(self.row, face)
        };
        self.mesh.boundary().filter(is_free).collect()
    }

    fn boundary_penalty(&self, term: &Diffusion, face: Face) -> Expr {
        if self.leaves_flux_free(face) {
            self.penalty.on_face(self.strong, self.row, term, face)
        } else {
            0.0.into()
        }
    }

    /// What a coefficient outside the divergence leaves over, with the central derivative. Without its terms on faces it
    /// would vanish on piecewise constants, and the scheme would solve another equation.
    fn corrections(&self) -> Integrals {
        let mut integrals = Integrals::new();
        for Advection { axis, of, convective, .. } in &self.equation.correction {
            let (u, test) = (Expr::unknown(of), convective * &self.v);
            integrals.push((Region::Volume, u.derivative(*axis) * &test));
            integrals.push((Region::Interior(*axis), -(u.jump() * test.average())));
            for (face, data) in self.strong.weak_values(of, *axis) {
                integrals.push((Region::Boundary(face), (&u - data) * &test * -face.normal()));
            }
        }
        integrals
    }

    /// −∫ (K∇u·n) v where a condition gives that flux.
    fn given_fluxes(&self) -> Integrals {
        let (strong, equation) = (self.strong, self.equation);
        let given = |face: Face| {
            let lead = strong.lead(self.row, face.axis);
            let Relation::Flux(symbol, value) =
                strong.conditions.get(lead.map_or(self.row, |term| term.of.index), face)?
            else {
                return None;
            };
            let flux = match symbol {
                Symbol::Flux { total: false, .. } if lead.is_none() => return None,
                // Where the unknown is not the equation's own, the sign of K is not fixed, and `flux` takes |K|.
                Symbol::Flux { .. } => {
                    let normal = lead.filter(|term| term.along == face.axis && term.of.rate() == 0);
                    value / &equation.divisor * normal.map_or(1.0, |term| strong.sign(&term.coefficient))
                }
                _ => {
                    // A complex coefficient brings in the slope of the other part, which has its own condition.
                    self.mesh.limit(&equation.flux(face.axis), face).rewrite(&mut |node| match strong
                        .conditions
                        .get(node.as_unknown()?.index, face)?
                    {
                        Relation::Flux(given, slope) if *node == Expr::symbol(given.clone()) => {
                            Some(slope.clone())
                        }
                        _ => None,
                    }) * face.normal()
                }
            };
            let eased = lead.and_then(|lead| self.eased(&flux, lead, face));
            Some((Region::Boundary(face), -(eased.unwrap_or(flux) * &self.v)))
        };
        strong.faces(self.row).filter_map(given).collect()
    }

    /// A `flux` a (g − u) with a/(1 + a/limit) in place of a, if a passes the limit and that still separates.
    fn eased(&self, flux: &Expr, lead: &Diffusion, face: Face) -> Option<Expr> {
        let mesh = self.mesh;
        let transfer = -flux.derivative_by(&Symbol::Unknown(lead.of.clone()));
        if transfer.is_zero() || transfer.has(Uses::SYMBOLS) || lead.coefficient.has(Uses::SYMBOLS) {
            return None;
        }
        let diffusion = mesh.analysis.magnitude(&mesh.limit(&lead.coefficient, face));
        let limit = STIFFEST_TRANSFER * diffusion / mesh.widths[face.axis];
        let (least, most) = mesh.analysis.range(&transfer);
        let easing = (limit.is_normal() && least >= 0.0 && most > limit).then(|| transfer / limit + 1.0)?;
        Separator::new(&mesh.bounds).exact(&easing.powi(-1)).map(|_| flux / easing)
    }

    /// The diffusion as products of operators: Gₐᵀ K G_b for each term, with G the central derivative, and a penalty on
    /// Dirichlet faces.
    fn add_central(&mut self) -> Result<()> {
        let (q, v) = (Expr::unknown(&Jet::new(0, "q")), self.v.clone());
        for term @ Diffusion { axis, along, of, coefficient } in &self.equation.diffusion {
            let flux = &q * -coefficient.as_constant().unwrap_or(1.0);
            let mut divergence = self.divergence(&flux, *axis);
            divergence.extend(
                self.free_faces(*axis)
                    .into_iter()
                    .map(|face| (Region::Boundary(face), &flux * &v * face.normal())),
            );
            let mut product = vec![self.form(divergence)?];
            if coefficient.as_constant().is_none() {
                product.push(self.form(vec![(Region::Volume, coefficient * &q * &v)])?);
            }
            let mut faces = self.strong.weak_values(of, *along);
            for (face, data) in &mut faces {
                let excess = (Expr::unknown(of) - &*data) * self.boundary_penalty(term, *face);
                self.add(Role::Diffusion, vec![(Region::Boundary(*face), excess * &v)])?;
                *data = self.linear(data, Place::Face(*face))?;
            }
            product.push(WeakForm::central_derivative(self.mesh, (of, *along), &faces, &v)?);
            self.products.push((Role::Diffusion, product, None));
        }
        Ok(())
    }
}
