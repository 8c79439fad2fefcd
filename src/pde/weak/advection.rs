//! Weak first-order terms, with upwinding.
//!
//! The central flux is consistent and neutral in energy. Adding α/2 · \[u\]\[v\] keeps that for any α ≥ 0, and
//! α = |b| gives the upwind flux.

use super::{formulation::Role, row::Row};
use crate::{
    Result,
    form::{Face, Mesh, Region},
    function::{Binary, Expr, Jet, Separator, Unary},
    pde::strong::{equation::Advection, waves::Waves},
};

/// The weight γ in γ h L² Σ \[∂p\]\[∂q\] / μ, which holds the pressure of a continuous basis. Its error then has the
/// order of the velocity's gradient, and at this size it is the smaller part.
const PRESSURE_SMOOTHING: f64 = 1e-2;

/// |b| where that is a short sum of products; else a Lax-Friedrichs bound that is.
fn speed(velocity: &Expr, mesh: &Mesh) -> Expr {
    let (low, high) = mesh.analysis.range(velocity);
    let magnitude = |expr: &Expr| {
        let (scale, rest) = expr.split_scale();
        rest.apply(Unary::Abs) * scale.abs()
    };
    if low >= 0.0 {
        velocity.clone()
    } else if high <= 0.0 {
        -velocity
    } else if velocity.uses().variables().count() <= 1 {
        magnitude(velocity)
    } else if let Some(expanded) = Separator::new(&mesh.bounds).exact(velocity) {
        expanded.terms().into_iter().map(|(term, scale)| magnitude(&(term * scale))).sum()
    } else {
        high.max(-low).into()
    }
}

/// max(−b·n, 0), or a bound of it in the same sense.
fn inward_speed(outward: &Expr, mesh: &Mesh) -> Expr {
    let (low, high) = mesh.analysis.range(outward);
    if low < 0.0 && high > 0.0 && outward.uses().variables().count() == 1 {
        (-outward).combine(Binary::Max, &0.0.into())
    } else {
        (speed(outward, mesh) - outward) * 0.5
    }
}

impl Row<'_> {
    /// The linear terms with first derivatives, and the known fluxes.
    pub(super) fn add_advection(&mut self, upwinds: bool) -> Result<()> {
        let (strong, equation, v) = (self.strong, self.equation, &self.v);
        let mut integrals = Vec::new();
        for axis in self.axes() {
            let terms = || equation.advection.iter().filter(move |term| term.axis == axis);
            let flux = terms().map(|term| &term.conservative * Expr::unknown(&term.of)).sum::<Expr>()
                + &equation.known_flux[axis];
            integrals.extend(self.divergence(&flux, axis));
            for Advection { of, convective, .. } in terms() {
                integrals.push((Region::Volume, convective * Expr::unknown(&of.derivative(axis)) * v));
                integrals
                    .push((Region::Interior(axis), -(Expr::unknown(of).jump() * (convective * v).average())));
            }
            let waves = strong.linear_waves(self.row, axis);
            // A bound on the speed of the waves, times the equation's inertia.
            let system_speed = waves
                .as_ref()
                .map(|waves| waves.inertia_of(self.row) * self.mesh.analysis.magnitude(&waves.speed()));
            if self.mesh.is_continuous(axis) {
                integrals.push((Region::Interior(axis), self.pressure_smoothing(axis)));
            } else if upwinds {
                integrals.push((Region::Interior(axis), self.dissipation(axis, system_speed.as_ref())));
            }
            for face in self.mesh.boundary().filter(|face| face.axis == axis) {
                let outflow = if strong.has_total_flux(self.row, face) {
                    // The condition stands for all fluxes, so the convective terms are integrated by parts too.
                    -terms().map(|term| &term.convective * Expr::unknown(&term.of)).sum::<Expr>()
                        * face.normal()
                } else {
                    &flux * face.normal() + self.inflow(face, waves.as_ref(), system_speed.as_ref())
                };
                integrals.push((Region::Boundary(face), outflow * v));
            }
        }
        self.add(Role::Transport, integrals)
    }

    fn dissipation(&self, axis: usize, system_speed: Option<&Expr>) -> Expr {
        let (u, v) = (Expr::unknown(&self.strong.unknowns[self.row]), &self.v);
        match (system_speed, self.equation.advection_of(self.row, axis)) {
            (Some(speed), _) => speed.average() * u.jump() * v.jump() * 0.5,
            // Where b jumps, what stays continuous is b·u in a conservation law, and u otherwise.
            (None, Some(term))
                if !term.conservative.is_zero() && self.strong.diffused(self.row, axis).is_none() =>
            {
                (speed(&term.velocity(), self.mesh) * u).jump() * v.jump() * 0.5
            }
            (None, Some(term)) => u.jump() * (speed(&term.velocity(), self.mesh) * v).jump() * 0.5,
            (None, None) => 0.0.into(),
        }
    }

    /// With the same continuous basis for a velocity and its pressure, the velocity does not feel some oscillations of
    /// the pressure. A penalty on the jumps of its derivatives removes them, and is zero for a smooth pressure.
    fn pressure_smoothing(&self, axis: usize) -> Expr {
        let strong = self.strong;
        if !(strong.is_constraint(self.row)
            && strong.partners(self.row, axis).any(|other| strong.diffused(other, axis).is_some()))
        {
            return 0.0.into();
        }
        let weight = PRESSURE_SMOOTHING
            * self.mesh.widths[axis]
            * self.mesh.length(axis).powi(2)
            * strong.stiffness(self.row);
        let (mut p, mut q, mut sum) =
            (Expr::unknown(&strong.unknowns[self.row]), self.v.clone(), Expr::from(0.0));
        for order in 0..self.mesh.degree(axis) {
            (p, q) = (p.derivative(axis), q.derivative(axis));
            sum = sum + p.jump() * q.jump() * (0.5 * self.spacing(axis)).powi(2 * order as i32);
        }
        sum * weight
    }

    /// What Dirichlet data adds to the outward flux that the inner values give.
    fn inflow(&self, face: Face, waves: Option<&Waves>, system_speed: Option<&Expr>) -> Expr {
        let (strong, own) = (self.strong, &self.strong.unknowns[self.row]);
        let excess =
            |of: &Jet| strong.weak_value(of, face).map_or(0.0.into(), |data| Expr::unknown(of) - data);
        let characteristic = waves.and_then(|waves| Some((waves, strong.inflow(waves, face)?)));
        let mut sum = match &characteristic {
            Some((waves, inflow)) => {
                waves.inertia_of(self.row)
                    * inflow.flux(waves.members.partition_point(|&member| member < self.row))
            }
            None => system_speed.map_or(0.0.into(), |speed| speed * excess(own) * 0.5),
        };
        let is_done = |of: &Jet| {
            characteristic
                .as_ref()
                .is_some_and(|(waves, _)| of.rate() == 0 && waves.members.contains(&of.index))
        };
        for term in self.equation.advection.iter().filter(|term| term.axis == face.axis && !is_done(&term.of))
        {
            let outward = self.mesh.limit(&term.velocity(), face) * face.normal();
            let weight = if term.of == *own && system_speed.is_none() {
                inward_speed(&outward, self.mesh)
            } else {
                // With data for both unknowns, the face takes the mean of it and the inner value.
                outward * if strong.conditions.value(own, face).is_some() { -0.5 } else { -1.0 }
            };
            sum = sum + weight * excess(&term.of);
        }
        sum
    }
}
