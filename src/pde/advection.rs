//! Weak first-order terms, with upwinding.
//!
//! The central flux is consistent and neutral in energy. Adding α/2 · \[u\]\[v\] keeps that for any α ≥ 0, and
//! α = |b| gives the upwind flux.

use super::{equation::Advection, strong::Strong};
use crate::{
    form::{Checked, Face, Mesh, Region, WeakForm},
    function::{Binary, Expr, Jet, Separator, Unary, Uses, sample},
};

/// |b| where that is a short sum of products; else a Lax-Friedrichs bound that is.
fn speed(velocity: &Expr, mesh: &Mesh) -> Expr {
    if !velocity.has(Uses::TIME) {
        match mesh.range(velocity) {
            (0.0.., _) => return velocity.clone(),
            (_, ..=0.0) => return -velocity,
            _ => {}
        }
    }
    let magnitude = |expr: &Expr| {
        let (scale, rest) = expr.split_scale();
        rest.apply(Unary::Abs) * scale.abs()
    };
    match Separator::new(&mesh.bounds).exact(velocity) {
        _ if velocity.uses().variables().count() <= 1 => magnitude(velocity),
        Some(expanded) => expanded.terms().into_iter().map(|(term, scale)| magnitude(&(term * scale))).sum(),
        None if velocity.has(Uses::TIME) => {
            let at = |x: Vec<f64>| {
                magnitude(&velocity.compose(&x.into_iter().map(Expr::from).collect::<Vec<_>>()))
            };
            sample::points(&mesh.bounds, 32)
                .into_iter()
                .map(at)
                .fold(0.0.into(), |a: Expr, b| a.combine(Binary::Max, &b))
        }
        None => velocity.magnitude(&mesh.bounds, 0.0).into(),
    }
}

/// max(−b·n, 0), or a bound of it in the same sense.
fn inward_speed(outward: &Expr, mesh: &Mesh) -> Expr {
    let (low, high) = mesh.range(outward);
    if low < 0.0 && high > 0.0 && outward.uses().variables().count() == 1 {
        (-outward).combine(Binary::Max, &0.0.into())
    } else {
        (speed(outward, mesh) - outward) * 0.5
    }
}

/// The row sums of |J²|, for the matrix J with these entries. The greatest bounds the squares of its eigenvalues.
pub(super) fn squared_speeds(size: usize, entry: &dyn Fn(usize, usize) -> Expr) -> Vec<Expr> {
    let square = |i, j| (0..size).map(|k| entry(i, k) * entry(k, j)).sum::<Expr>().apply(Unary::Abs);
    (0..size).map(|i| (0..size).map(|j| square(i, j)).sum()).collect()
}

impl Strong {
    /// The terms of equation `row` with first derivatives, and its known fluxes.
    pub(super) fn advection(&self, row: usize, test: &Jet, upwind: bool) -> Checked<WeakForm> {
        let (mesh, equation, mut form) = (&self.mesh, &self.equations[row], WeakForm::default());
        let v = Expr::test(test);
        for axis in 0..mesh.dim() {
            let terms = || equation.advection.iter().filter(move |term| term.axis == axis);
            let flux = terms().map(|term| &term.conservative * Expr::unknown(&term.of)).sum::<Expr>()
                + &equation.known_flux[axis];
            let mut volume = -&flux * v.derivative(axis);
            let mut interior = flux.average() * v.jump();
            for Advection { of, convective, .. } in terms() {
                volume = volume + convective * Expr::unknown(&of.derivative(axis)) * &v;
                interior = interior - Expr::unknown(of).jump() * (convective * &v).average();
            }
            let system_speed = self.system_speed(row, axis);
            if upwind && !mesh.continuous {
                interior = interior + self.dissipation(row, axis, system_speed.as_ref(), &v);
            }
            form.add(mesh, Region::Volume, &volume)?;
            form.add(mesh, Region::Interior(axis), &interior)?;
            for face in mesh.boundary().filter(|face| face.axis == axis) {
                let outflow = if self.conditions.has_total_flux(self.diffused(row, axis).unwrap_or(row), face)
                {
                    // The condition stands for all fluxes, so the convective terms are integrated by parts too.
                    -terms().map(|term| &term.convective * Expr::unknown(&term.of)).sum::<Expr>()
                        * face.normal()
                } else {
                    &flux * face.normal() + self.inflow(row, face, system_speed.as_ref())
                };
                form.add(mesh, Region::Boundary(face), &(outflow * &v))?;
            }
        }
        Ok(form)
    }

    fn dissipation(&self, row: usize, axis: usize, system_speed: Option<&Expr>, v: &Expr) -> Expr {
        let u = Expr::unknown(&self.unknowns[row]);
        match (system_speed, self.equations[row].advection_of(row, axis)) {
            (Some(speed), _) => speed.average() * u.jump() * v.jump() * 0.5,
            // Where b jumps, what stays continuous is b·u in a conservation law, and u otherwise.
            (None, Some(term)) if !term.conservative.is_zero() && self.diffused(row, axis).is_none() => {
                (speed(&term.velocity(), &self.mesh) * u).jump() * v.jump() * 0.5
            }
            (None, Some(term)) => u.jump() * (speed(&term.velocity(), &self.mesh) * v).jump() * 0.5,
            (None, None) => 0.0.into(),
        }
    }

    /// What Dirichlet data adds to the outward flux that the inner values give.
    fn inflow(&self, row: usize, face: Face, system_speed: Option<&Expr>) -> Expr {
        let excess = |of: &Jet| self.weak_value(of, face).map_or(0.0.into(), |data| Expr::unknown(of) - data);
        let own = &self.unknowns[row];
        let mut sum = system_speed.map_or(0.0.into(), |speed| speed * excess(own) * 0.5);
        for term in self.equations[row].advection.iter().filter(|term| term.axis == face.axis) {
            let outward = self.mesh.limit(&term.velocity(), face) * face.normal();
            let weight = if term.of == *own && system_speed.is_none() {
                inward_speed(&outward, &self.mesh)
            } else {
                // With data for both unknowns, the face takes the mean of it and the inner value.
                outward * if self.conditions.value(own, face).is_some() { -0.5 } else { -1.0 }
            };
            sum = sum + weight * excess(&term.of);
        }
        sum
    }

    /// Where first derivatives couple unknowns, as in acoustics: a bound on the speed of their waves along
    /// `axis`, √‖(M⁻¹A)²‖∞, times the equation's coefficient of `dt`.
    fn system_speed(&self, row: usize, axis: usize) -> Option<Expr> {
        if self.partners(row, axis).next().is_none() || self.diffused(row, axis).is_some() {
            return None;
        }
        let mass = |row: usize| {
            self.equations[row].leading(row).filter(|(rate, _)| *rate == 1).map_or(1.0.into(), |(_, m)| m)
        };
        let entry = |i: usize, j| {
            self.equations[i].advection_of(j, axis).map_or(0.0.into(), |term| term.velocity() / mass(i))
        };
        let bounds = squared_speeds(self.unknowns.len(), &entry);
        let greatest = bounds.iter().map(|bound| self.mesh.range(bound).1).fold(0.0, f64::max);
        Some(mass(row) * greatest.sqrt())
    }
}
