//! Weak second-order terms: symmetric interior penalty, or the square of the central derivative.

use super::{conditions::Relation, equation::Diffusion, penalty::Penalty, strong::Strong};
use crate::{
    form::{Checked, Face, Region, WeakForm},
    function::{Expr, Jet, Symbol},
};

impl Strong {
    /// Whether a Dirichlet condition fixes boundary functions, rather than entering the form.
    pub(crate) fn is_essential(&self, unknown: usize, face: Face) -> bool {
        let diffuses = |row: usize| {
            let across =
                |term: &Diffusion| term.axis == face.axis && (term.of.index == unknown || row == unknown);
            self.equations[row].diffusion.iter().any(across)
        };
        self.mesh.continuous
            && self.conditions.value(&self.unknowns[unknown], face).is_some()
            && (0..self.unknowns.len()).any(diffuses)
    }

    /// The Dirichlet data on a face, if it enters the form.
    pub(super) fn weak_value(&self, of: &Jet, face: Face) -> Option<Expr> {
        self.conditions.value(of, face).filter(|_| !self.is_essential(of.index, face))
    }

    /// ∫ K∇u·∇v − Σ {K∇u}·\[v\] − Σ {Kᵀ∇v}·\[u\] + Σ σ/h \[u\]·\[v\] for some `terms` of equation `row`, where
    /// \[u\] = (u − g) n on a Dirichlet face, and the other faces of the box have no part.
    pub(super) fn interior_penalty(
        &self,
        row: usize,
        terms: &[Diffusion],
        test: &Jet,
        penalty: &Penalty,
    ) -> Checked<WeakForm> {
        let (mesh, mut form) = (&self.mesh, WeakForm::default());
        let v = Expr::test(test);
        for term in terms {
            let Diffusion { axis, along, of, coefficient } = term;
            let (flux, adjoint) =
                (coefficient * Expr::unknown(&of.derivative(*along)), coefficient * v.derivative(*axis));
            form.add(mesh, Region::Volume, &(&flux * v.derivative(*axis)))?;
            if !mesh.continuous {
                let jumps = Expr::unknown(of).jump()
                    * (penalty.of(self, row, term).average() * v.jump() - adjoint.average());
                form.add(mesh, Region::Interior(*axis), &-(flux.average() * v.jump()))?;
                form.add(mesh, Region::Interior(*along), &jumps)?;
            }
            for face in mesh.boundary() {
                if face.axis == *axis && self.leaves_flux_free(row, face) && !self.is_essential(row, face) {
                    form.add(mesh, Region::Boundary(face), &(&flux * &v * -face.normal()))?;
                }
                if let Some(data) =
                    self.conditions.value(of, face).filter(|_| face.axis == *along && !mesh.continuous)
                {
                    let test =
                        self.boundary_penalty(row, term, face, penalty) * &v - &adjoint * face.normal();
                    form.add(mesh, Region::Boundary(face), &((Expr::unknown(of) - data) * test))?;
                }
            }
        }
        Ok(form)
    }

    /// Whether the diffusive flux of an equation through a face is that of the solution, and not data.
    fn leaves_flux_free(&self, row: usize, face: Face) -> bool {
        let relation = self.diffused(row, face.axis).and_then(|unknown| self.conditions.get(unknown, face));
        matches!(relation, Some(Relation::Value(_)))
    }

    fn boundary_penalty(&self, row: usize, term: &Diffusion, face: Face, penalty: &Penalty) -> Expr {
        if self.leaves_flux_free(row, face) {
            penalty.of(self, row, term) * penalty.on_boundary
        } else {
            0.0.into()
        }
    }

    /// The terms of the diffusion that both schemes share: −∫ (K∇u·n) v where a condition gives that flux, and
    /// what a coefficient outside the divergence leaves over.
    pub(super) fn natural_terms(&self, row: usize, test: &Jet) -> Checked<WeakForm> {
        let (mesh, equation, mut form) = (&self.mesh, &self.equations[row], WeakForm::default());
        let v = Expr::test(test);
        form.add(mesh, Region::Volume, &(&equation.correction * &v))?;
        for face in mesh.boundary() {
            let lead = self.diffused(row, face.axis);
            let Some(Relation::Flux(symbol, value)) = self.conditions.get(lead.unwrap_or(row), face) else {
                continue;
            };
            let flux = match symbol {
                Symbol::Flux { total: false, .. } if lead.is_none() => continue,
                // Where the unknown is not the equation's own, the sign of K is not fixed, and `flux` takes |K|.
                Symbol::Flux { of, .. } => {
                    let normal = equation
                        .diffusion_of(of.index)
                        .find(|term| (term.axis, term.along) == (face.axis, face.axis));
                    value / &equation.divisor * normal.map_or(1.0, |term| mesh.sign(&term.coefficient))
                }
                _ => {
                    mesh.limit(&equation.flux(face.axis), face).replace(&Expr::symbol(symbol.clone()), value)
                        * face.normal()
                }
            };
            form.add(mesh, Region::Boundary(face), &-(flux * &v))?;
        }
        Ok(form)
    }

    /// The diffusion of equation `row` as products of operators, outermost first: Gₐᵀ K G_b for each term, with G
    /// the central-flux derivative, and a penalty on Dirichlet faces.
    pub(super) fn central(&self, row: usize, test: &Jet, penalty: &Penalty) -> Checked<Vec<Vec<WeakForm>>> {
        let (mesh, v) = (&self.mesh, Expr::test(test));
        let (mut chains, mut penalties) = (Vec::new(), WeakForm::default());
        for term @ Diffusion { axis, along, of, coefficient } in &self.equations[row].diffusion {
            let (u, q) = (Expr::unknown(of), Expr::unknown(&Jet::new(0, "q")));
            let [mut divergence, mut weight, mut gradient] = [(); 3].map(|()| WeakForm::default());
            let scale = coefficient.as_constant().unwrap_or(1.0);
            divergence.add(mesh, Region::Volume, &(&q * v.derivative(*axis) * scale))?;
            divergence.add(mesh, Region::Interior(*axis), &(q.average() * v.jump() * -scale))?;
            weight.add(mesh, Region::Volume, &(coefficient * &q * &v))?;
            gradient.add(mesh, Region::Volume, &(u.derivative(*along) * &v))?;
            gradient.add(mesh, Region::Interior(*along), &-(u.jump() * v.average()))?;
            for face in mesh.boundary() {
                if face.axis == *axis && self.leaves_flux_free(row, face) {
                    divergence.add(mesh, Region::Boundary(face), &(&q * &v * (-scale * face.normal())))?;
                }
                if let Some(data) = self.conditions.value(of, face).filter(|_| face.axis == *along) {
                    let excess = (&u - data) * &v;
                    gradient.add(mesh, Region::Boundary(face), &(&excess * -face.normal()))?;
                    penalties.add(
                        mesh,
                        Region::Boundary(face),
                        &(excess * self.boundary_penalty(row, term, face, penalty)),
                    )?;
                }
            }
            let is_constant = coefficient.as_constant().is_some();
            chains.push(if is_constant {
                vec![divergence, gradient]
            } else {
                vec![divergence, weight, gradient]
            });
        }
        chains.push(vec![penalties]);
        Ok(chains)
    }
}
