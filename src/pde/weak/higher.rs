//! Weak third and fourth derivatives in a discontinuous basis.
//!
//! A fourth derivative is integrated by parts twice, and made symmetric and definite by interior penalties, as in
//! Süli and Mozolevski, Comput. Methods Appl. Mech. Engrg. 196, 2007. A third one is the mean of two integrations by
//! parts, which is skew, with the jumps of the slope upwinded as in Cheng and Shu, Math. Comp. 77, 2008.
//!
//! Both are sums of two kinds of face term: {a(u)}·\[∂v\], and \[∂u\]·{a(v)}. On the boundary, the first takes a(u)
//! from the conditions unless they give ∂u, and the second has ∂u less its data if they do.

use super::{
    formulation::Role,
    row::{Integrals, Row},
};
use crate::{
    Error, Result,
    form::{Face, Region},
    function::{Expr, Jet, Uses},
    pde::strong::{equations::Strong, higher::Higher},
    pointwise::jets_of,
};

/// A fourth-order penalty over its trace constant. Two kinds of face term share the energy of a cell, and each has two
/// faces there, so 4 is safe.
const BENDING_PENALTY: f64 = 5.0;

/// Sums over the orthonormal Legendre polynomials on the unit interval up to a degree. They bound, by ∫ p², the square
/// of p at an end, that of p′ there, and ∫ p′².
struct Inverse {
    value: f64,
    slope: f64,
    gradient: f64,
}

impl Inverse {
    fn of(degree: usize) -> Self {
        // At least those of a line, so that no penalty is zero.
        let degrees = (0..=degree.max(1)).map(|j| j as f64);
        let sum = |term: fn(f64) -> f64| degrees.clone().map(|j| (2.0 * j + 1.0) * term(j * (j + 1.0))).sum();
        Self { value: sum(|_| 1.0), slope: sum(|slope| slope * slope), gradient: sum(|slope| 2.0 * slope) }
    }
}

/// The integrals of one equation as they gather.
struct Builder<'a> {
    strong: &'a Strong,
    row: usize,
    v: Expr,
    integrals: Integrals,
}

impl Row<'_> {
    /// Unless `upwind`, the third derivatives damp nothing inside the box.
    pub(super) fn add_higher(&mut self, upwind: bool) -> Result<()> {
        let (strong, row) = (self.strong, self.row);
        if self.penalty.is_given() && !self.equation.higher.is_empty() {
            return Err(Error::unsupported(
                "`penalty` beside third or fourth derivatives, which have several,",
                "leave it out",
            ));
        }
        let mut builder = Builder { strong, row, v: self.v.clone(), integrals: Integrals::new() };
        for term in &self.equation.higher {
            match term.axes[..] {
                [a, b, c] => builder.third(term, [a, b, c], upwind)?,
                _ => builder.fourth(term)?,
            }
        }
        // Where these conditions give no value, the second derivatives have none of their own.
        for face in strong.faces(row) {
            let lead =
                strong.diffused(row, face.axis).filter(|&unknown| strong.ends.rule(unknown, face.axis));
            if lead.is_some_and(|unknown| !strong.ends.orders(unknown, face).contains(&0)) {
                let flux = strong.ends.known(&self.equation.flux(face.axis), face);
                builder.add(Region::Boundary(face), flux * &self.v * -face.normal());
            }
        }
        self.add(Role::Diffusion, builder.integrals)
    }
}

impl Builder<'_> {
    fn add(&mut self, region: Region, integrand: Expr) {
        if !matches!(region, Region::Interior(axis) if !self.strong.mesh.has_jumps(axis)) {
            self.integrals.push((region, integrand));
        }
    }

    fn faces(&self, axis: usize) -> Vec<Face> {
        self.strong.faces(self.row).filter(|face| face.axis == axis).collect()
    }

    /// Σ {trial}·\[∂ test\] over the faces across `axis`, with the derivatives ∂ along `by`.
    fn mean_by_jump(&mut self, of: &Jet, axis: usize, trial: &Expr, test: &Expr, by: &[usize]) -> Result<()> {
        let test = test.derivatives(by);
        self.add(Region::Interior(axis), trial.average() * test.jump());
        let ends = &self.strong.ends;
        for face in self.faces(axis) {
            let is_held = ends.orders(of.index, face).contains(&usize::from(by == [axis]));
            let trial = if is_held { trial.clone() } else { ends.known(trial, face) };
            let mut jets =
                trial.collect(Uses::UNKNOWN).into_iter().flat_map(|(monomial, _)| jets_of(&monomial));
            if !is_held && jets.any(|jet| jet.order() > jet.orders[axis].into()) {
                return Err(Error::unsupported(
                    format!(
                        "the free edge `{face}` of `{}`, in more than one dimension,",
                        self.strong.unknowns[of.index]
                    ),
                    "give the value or the slope there, or write the weak form in `form!`",
                ));
            }
            self.add(Region::Boundary(face), trial * &test * face.normal());
        }
        Ok(())
    }

    /// Σ \[∂u\]·{test} over the faces across `axis`, with the derivatives ∂ along `by`.
    fn jump_by_mean(&mut self, of: &Jet, axis: usize, by: &[usize], test: &Expr) {
        let trial = Expr::unknown(of).derivatives(by);
        self.add(Region::Interior(axis), trial.jump() * test.average());
        self.add_excess(&trial, axis, &|face| test * face.normal())
    }

    /// Σ weight·\[∂u\]·\[∂v\] in the same way; on the boundary alone, unless `inside`.
    fn penalty(&mut self, of: &Jet, axis: usize, by: &[usize], weight: &Expr, inside: bool) {
        let (trial, test) = (Expr::unknown(of).derivatives(by), self.v.derivatives(by));
        if inside {
            self.add(Region::Interior(axis), weight.average() * trial.jump() * test.jump());
        }
        self.add_excess(&trial, axis, &|_| weight * &test)
    }

    /// (trial − its data)·test on each face across `axis` that has data for it.
    fn add_excess(&mut self, trial: &Expr, axis: usize, test: &dyn Fn(Face) -> Expr) {
        for face in self.faces(axis) {
            if let Some(data) = trial.as_unknown().and_then(|jet| self.strong.ends.value(jet, face)) {
                self.add(Region::Boundary(face), (trial - data) * test(face));
            }
        }
    }

    /// K ∂a∂b∂c u, as the form for ∂a∂b∂c u with K v for the test function.
    fn third(&mut self, term: &Higher, [a, b, c]: [usize; 3], upwind: bool) -> Result<()> {
        let (of, mesh) = (&term.of, &self.strong.mesh);
        let (u, w) = (Expr::unknown(of), &term.coefficient * &self.v * 0.5);
        let volume = u.derivative(a) * w.derivatives(&[b, c]) - u.derivatives(&[b, c]) * w.derivative(a);
        self.add(Region::Volume, volume);
        self.mean_by_jump(of, b, &-u.derivative(a), &w, &[c])?;
        self.jump_by_mean(of, b, &[c], &w.derivative(a));
        for (axis, others) in [(a, [b, c]), (c, [a, b])] {
            self.mean_by_jump(of, axis, &u.derivatives(&others), &w, &[])?;
            self.jump_by_mean(of, axis, &[], &-w.derivatives(&others));
        }
        // Fourth derivatives have stronger penalties, and another unknown has its own.
        let bends = self.strong.equations[self.row].higher.iter().any(|other| other.is_pure(4, a));
        if bends || of.index != self.row {
            return Ok(());
        }
        let size = Expr::from(0.5 * mesh.analysis.magnitude(&term.coefficient));
        self.penalty(of, b, &[c], &size, upwind);
        for (axis, others) in [(a, [b, c]), (c, [a, b])] {
            let scale: f64 = others
                .iter()
                .map(|&other| Inverse::of(mesh.degree(other)).value / mesh.widths[other])
                .product();
            self.penalty(of, axis, &[], &(&size * scale), upwind);
        }
        Ok(())
    }

    /// ∂a∂b (K ∂c∂d u).
    fn fourth(&mut self, term: &Higher) -> Result<()> {
        let (of, mesh, v) = (&term.of, &self.strong.mesh, self.v.clone());
        let [a, b, c, d] = [0, 1, 2, 3].map(|place| term.axes[place]);
        let moment = &term.coefficient * Expr::unknown(of).derivatives(&[c, d]);
        let adjoint = &term.coefficient * v.derivatives(&[a, b]);
        self.add(Region::Volume, &moment * v.derivatives(&[a, b]));
        self.mean_by_jump(of, a, &moment.derivative(b), &v, &[])?;
        self.mean_by_jump(of, b, &-&moment, &v, &[a])?;
        self.jump_by_mean(of, c, &[], &adjoint.derivative(d));
        self.jump_by_mean(of, d, &[c], &-adjoint);
        if (a, b) != (c, d) {
            return Ok(());
        }
        // Terms that mix the second derivatives share one energy among all axes, and leave its degree whole.
        let is_mixed = |other: &Higher| other.axes.len() == 4 && other.axes[..2] != other.axes[2..];
        let mixes = self.strong.equations[self.row].higher.iter().any(is_mixed);
        let inverse = |axis: usize| {
            let lost = if mixes { 0 } else { usize::from(axis == c) + usize::from(axis == d) };
            Inverse::of(mesh.degree(axis) - lost)
        };
        let weight = &term.coefficient * (BENDING_PENALTY * if mixes { mesh.dim() as f64 } else { 1.0 });
        let (across, along) = (mesh.widths[a], mesh.widths[b]);
        let shear = if a == b { inverse(a).slope } else { inverse(a).value * inverse(b).gradient };
        self.penalty(of, a, &[], &(&weight * (shear / (across * along * along))), true);
        self.penalty(of, b, &[a], &(weight * (inverse(b).value / along)), true);
        Ok(())
    }
}
