//! Weak terms that take the pointwise path.
//!
//! A flux f(u) gets the Lax-Friedrichs flux {f} + α/2 · \[u\] on faces, with α the greatest wave speed. A flux
//! F(u, ∇u) takes the central derivative for the gradient and {F} on faces, which is stable by itself (Bassi and Rebay,
//! 1997), and a penalty on \[u\] in proportion to the greatest diffusion.

use super::{
    formulation::{Guard, Role},
    hamiltonian::{godunov, off_the_tip},
    row::{Integrals, Row},
};
use crate::{
    Result,
    form::{Face, Region},
    function::{Expr, Jet, Unary, Uses},
    pde::strong::{equation::Diffusion, waves::Waves},
    pointwise::{Place, jets_of},
};

impl Row<'_> {
    pub(super) fn add_nonlinear(&mut self, dissipates: bool) -> Result<()> {
        if !self.equation.nonlinear.is_zero() {
            self.add_sources()?;
            self.guard_capacity()?;
        }
        for axis in self.axes() {
            self.add_flux(axis, dissipates)?;
            self.add_diffusive_flux(axis)?;
        }
        Ok(())
    }

    /// `expr` as a linear function of quantities, with the central derivative for each derivative.
    pub(super) fn pointwise(&mut self, expr: &Expr, place: Place) -> Result<Expr> {
        let expr = self.quantities.with_derivatives(expr, self.mesh, &|_, _| Vec::new())?;
        self.linear(&expr, place)
    }

    fn add_sources(&mut self) -> Result<()> {
        let terms = self.equation.nonlinear.source.collect(Uses::UNKNOWN);
        for (role, has_derivatives) in [(Role::Local, false), (Role::Transport, true)] {
            let own = terms.iter().filter(|(monomial, _)| {
                jets_of(monomial).iter().any(|jet| jet.order() > 0) == has_derivatives
            });
            let source = self
                .pointwise(&own.map(|(monomial, coefficient)| monomial * coefficient).sum(), Place::Source)?;
            self.add(role, vec![(Region::Volume, source * &self.v)])?;
        }
        Ok(())
    }

    fn guard_capacity(&mut self) -> Result<()> {
        if let Some((1.., capacity)) =
            self.equation.leading(self.row).filter(|(_, own)| own.has(Uses::UNKNOWN))
        {
            let name = format!("the coefficient {capacity} of `dt({})`", self.strong.unknowns[self.row]);
            self.guards.push((Guard::Capacity, self.quantities.sample(name, &capacity, self.mesh)?));
        }
        Ok(())
    }

    fn add_flux(&mut self, axis: usize, dissipates: bool) -> Result<()> {
        let strong = self.strong;
        let waves = strong.nonlinear_waves(self.row, axis);
        if waves.is_none() && self.equation.nonlinear.flux[axis].is_zero() {
            return Ok(());
        }
        let damped = waves.as_ref().filter(|_| dissipates && self.mesh.has_jumps(axis));
        let rise = damped.map(|waves| self.limited_rise(waves, axis)).transpose()?.flatten();
        let (flux, mut integrals) = match &rise {
            Some(rise) => {
                let [lower, upper] = self.fluxes_at_faces(rise, axis)?;
                let tilt = (&upper - &lower).jump() * self.v.jump() * 0.25;
                ((lower + upper) * 0.5, vec![(Region::Interior(axis), tilt)])
            }
            None => (self.pointwise(&self.equation.nonlinear.flux[axis], Place::Flux(axis))?, Vec::new()),
        };
        integrals.extend(self.divergence(&flux, axis));
        // A condition on the total flux stands for this one too.
        let row = self.row;
        for face in strong.faces(row).filter(|&face| face.axis == axis && !strong.has_total_flux(row, face)) {
            let excess = match &waves {
                Some(_) if strong.is_inviscid_hamiltonian(self.row, axis) => self.hamiltonian_inflow(face)?,
                Some(waves) => self.nonlinear_inflow(waves, face),
                None => 0.0.into(),
            };
            integrals.push((Region::Boundary(face), (&flux * face.normal() + excess) * &self.v));
        }
        self.add(Role::Transport, integrals)?;
        let Some(waves) = waves else { return Ok(()) };
        self.guard_waves(&waves, axis)?;
        if !(dissipates && self.mesh.has_jumps(axis)) {
            return self.capture(&waves, axis, None);
        }
        self.add_transmission(&waves, axis)?;
        let speed = self.greatest_speed(&waves, axis)?;
        self.capture(&waves, axis, Some(speed))?;
        let mut jump = Expr::unknown(&strong.unknowns[self.row]).jump();
        if let Some(rise) = rise {
            jump = jump + self.pointwise(&rise, Place::Flux(axis))?.average();
        }
        let jumps = waves.inertia_of(self.row).average() * jump * self.v.jump();
        self.add_times(Role::Transport, vec![(Region::Interior(axis), jumps * 0.5)], Some(speed))
    }

    /// The numerical flux through a face, less f(u)·n. One unknown takes Godunov's flux between u and its data g;
    /// a system takes the local Lax-Friedrichs flux.
    ///
    /// A source a(u) ∂u has the mean of a(u) and a(g), times g − u, in place of f(g) − f(u).
    fn nonlinear_inflow(&self, waves: &Waves, face: Face) -> Expr {
        let (strong, terms) = (self.strong, &self.equation.nonlinear);
        let members = waves.members.iter().map(|&member| &strong.unknowns[member]);
        let given: Vec<(&Jet, Expr)> =
            members.filter_map(|jet| Some((jet, strong.weak_value(jet, face)?))).collect();
        let flux = &terms.flux[face.axis];
        // With the outer state at a share of the way to the data.
        let excess_at = |share: f64| {
            let outside = |expr: &Expr| {
                given.iter().fold(expr.clone(), |expr, (jet, g)| {
                    expr.replace(&Expr::unknown(jet), &(Expr::unknown(jet) * (1.0 - share) + g * share))
                })
            };
            let carried = given.iter().map(|(jet, g)| {
                let velocity = off_the_tip(&terms.velocity(jet, face.axis));
                (outside(&velocity) + velocity) * (0.5 * share) * (g - Expr::unknown(jet))
            });
            (outside(flux) - flux + carried.sum::<Expr>()) * face.normal()
        };
        let excess = excess_at(1.0);
        let own =
            given.iter().find(|(jet, _)| jet.index == self.row && !(flux.is_zero() && excess.is_zero()));
        let Some(gap) = own.map(|(jet, g)| Expr::unknown(jet) - g) else { return excess };
        if waves.members.len() > 1 {
            return (excess + waves.speed() * waves.inertia_of(self.row) * gap) * 0.5;
        }
        godunov(&gap, &excess_at)
    }

    fn add_diffusive_flux(&mut self, axis: usize) -> Result<()> {
        let (strong, flux) = (self.strong, &self.equation.nonlinear.diffusive_flux[axis]);
        if flux.is_zero() {
            return Ok(());
        }
        let data = |of: &Jet, axis| strong.weak_values(of, axis);
        let flux = self.quantities.with_derivatives(flux, self.mesh, &data)?;
        let flux = self.linear(&flux, Place::Flux(axis))?;
        let mut integrals = self.divergence(&flux, axis);
        integrals.extend(
            self.free_faces(axis)
                .into_iter()
                .map(|face| (Region::Boundary(face), &flux * &self.v * face.normal())),
        );
        self.add(Role::Diffusion, integrals)?;
        let is_nonlinear = |lead: &&Diffusion| {
            lead.along == axis && self.equation.nonlinear.diffusion.iter().any(|term| term.of == lead.of)
        };
        strong
            .lead(self.row, axis)
            .filter(is_nonlinear)
            .map_or(Ok(()), |lead| self.add_nonlinear_penalty(lead))
    }

    fn add_nonlinear_penalty(&mut self, lead: &Diffusion) -> Result<()> {
        let (strong, axis) = (self.strong, lead.axis);
        // An integral has no likely value to tell the sign by. But beside a positive `dt`, only one sign makes sense.
        let has_integral = jets_of(&lead.coefficient).iter().any(|jet| jet.index >= strong.count());
        let is_forward =
            strong.initial.iter().any(|own| own.unknown == self.row) && lead.of.index == self.row;
        let sign = if has_integral && is_forward { 1.0 } else { strong.sign(&lead.coefficient) };
        let diffusion =
            self.quantities.with_derivatives(&(&lead.coefficient * sign), self.mesh, &|of, axis| {
                strong.weak_values(of, axis)
            })?;
        let name = format!("the diffusion {} of `{}`", &lead.coefficient * sign, lead.of);
        let guard = (Guard::Diffusion, self.quantities.sample(name.clone(), &diffusion, self.mesh)?);
        if !(self.guards.contains(&guard) || self.equation.bends(self.row)) {
            self.guards.push(guard);
        }
        let (u, faces) = (Expr::unknown(&lead.of), strong.weak_values(&lead.of, axis));
        let weight = sign * self.penalty.of_central_gradient(self.mesh, axis);
        let mut integrals: Integrals = faces
            .iter()
            .map(|(face, data)| (Region::Boundary(*face), (&u - data) * &self.v * weight))
            .collect();
        if self.mesh.has_jumps(axis) {
            integrals.push((Region::Interior(axis), u.jump() * self.v.jump() * weight));
        }
        if integrals.is_empty() || self.penalty.is_given() {
            return self.add(Role::Diffusion, integrals);
        }
        // The data counts too, or it would never enter a medium in which nothing diffuses yet.
        let size = diffusion.apply(Unary::Abs);
        let outside: Vec<(Face, Expr)> =
            faces.iter().map(|(face, data)| (*face, size.replace(&u, data))).collect();
        let greatest = self.quantities.greatest(name, &size, &outside, self.mesh)?;
        self.add_times(Role::Diffusion, integrals, Some(greatest))
    }
}
