//! Shocks and kinks: a viscosity where the solution is rough, or a guard where the basis cannot have one.
//!
//! Let q be what may jump, as in `sensors`. Its *roughness* s in a finest cell is the sum of its jumps on the two faces, over
//! its range in the box. The viscosity
//!
//! ```text
//! ν = c α h/k · s² / (s² + s₀²)
//! ```
//!
//! is that of a first-order scheme at a shock, and of the order 2k + 1 or more where the solution is smooth. It diffuses
//! q, so it enters a conservation law as ∂(ν ∂u) and a Hamilton-Jacobi equation as ν ∂∂u. Jumps as the sensor are from
//! Barter and Darmofal, J. Comput. Phys. 229, 2010. In a conservation law s² has the further factor S²/(S² + S₀²), for the
//! greatest roughness S in the box.
//!
//! A sparse grid is much coarser across an oblique front than h says, and nonlinear terms are unstable there. So
//! it also gets a viscosity that is uniform, and is therefore integrated exactly:
//!
//! ```text
//! ν = C α H/k · ε⁸ / (ε⁸ + ε₀⁸).
//! ```
//!
//! H is the width of a full grid with as many cells. ε is the greatest part of q on the frontier of the grid, over its range,
//! which is zero for a front along an axis. An adaptive grid refines instead.

use super::{
    formulation::{Guard, Role},
    hamiltonian::off_the_tip,
    row::Row,
};
use crate::{
    Error, Result,
    form::Region,
    function::{Binary, Expr, Jet, Symbol, Unary},
    pde::strong::waves::Waves,
    pointwise::{Place, jets_of},
};

/// c and s₀ for a jump of the unknown, and for one of its slope, whose own error is an order larger. A shock is then two
/// or three cells wide.
const SHOCK: (f64, f64) = (0.75, 0.007);
const KINK: (f64, f64) = (0.5, 0.1);
/// C and ε₀ in the same way.
const OBLIQUE_SHOCK: (f64, f64) = (0.6, 0.05);
const OBLIQUE_KINK: (f64, f64) = (0.2, 0.07);
/// S₀. A smooth wave has jumps near s₀ on a coarse grid, but none as large as a shock's.
const FAINTEST_SHOCK: f64 = 0.035;
/// The rate at which a jump of the slope is damped, as a share of that for a jump of the unknown. At 1 this damping
/// outweighs the viscosity, and a Hamiltonian that is not convex converges to a wrong solution.
const SLOPE_DAMPING: f64 = 0.4;
/// Without a viscosity, q has jumped once it crosses this share of its range from one unknown of the grid to the next.
const STEEPEST: f64 = 0.5;
/// The share of the size of q that is added to its range for that.
const LEAST_GUARDED_RANGE: f64 = 0.1;
/// On an axis with fewer unknowns, smooth functions are as steep.
const FEWEST_GUARDED: f64 = 8.0;
/// A continuous basis takes derivatives on a finer grid, where its own small kinks look sharper. It is allowed this factor.
const KINK_ALLOWANCE: f64 = 2.0;

impl Row<'_> {
    /// The distance between the unknowns along an axis.
    pub(super) fn spacing(&self, axis: usize) -> f64 {
        let cell = if self.mesh.is_spectral(axis) { self.mesh.length(axis) } else { self.mesh.widths[axis] };
        cell / self.mesh.degree(axis).max(1) as f64
    }

    /// The index of α, the greatest speed. The states inside a jump count too, since they may be the fastest.
    pub(super) fn greatest_speed(&mut self, waves: &Waves, axis: usize) -> Result<usize> {
        let (q, mut speed) = (self.jumping(axis), off_the_tip(&waves.speed()));
        if let [_] = waves.members[..]
            && jets_of(&waves.jacobian[0][0].derivative_by(&Symbol::Unknown(q.clone()))).contains(&q)
        {
            let [low, high] = self.bounds(&q)?;
            let inside = |share| speed.replace(&Expr::unknown(&q), &(&low + (&high - &low) * share));
            let inner = inside(0.3).combine(Binary::Max, &inside(0.7));
            speed = inner.combine(Binary::Max, &speed);
        }
        self.quantities.greatest("a wave speed".into(), &speed, &[], self.mesh)
    }

    /// Whether the `waves` can steepen by themselves until they break.
    pub(super) fn may_break(&self, waves: &Waves) -> bool {
        let order = self.equation.leading(self.row).map_or(0, |(order, _)| order);
        let mut carried = waves.jacobian.iter().flatten().flat_map(jets_of);
        carried.any(|jet| waves.members.contains(&jet.index))
            && (waves.evolves || (waves.members.len() == 1 && order == 0))
    }

    /// The equation's own diffusion along `axis`, if it may be too weak to spread a shock over a cell.
    fn weak_diffusion(&self, waves: &Waves, axis: usize) -> Option<Expr> {
        // Higher derivatives keep the solution smooth, and a viscosity would change what they make of a front.
        if self.equation.higher.iter().any(|term| term.axes.contains(&axis)) {
            return None;
        }
        let Some(lead) = self.strong.lead(self.row, axis) else { return Some(0.0.into()) };
        let is_plain = lead.of == self.strong.unknowns[self.row]
            && lead.along == axis
            && self.equation.nonlinear.diffusion.is_empty();
        let is_weak = || {
            let (own, flat) = (&self.strong.unknowns[self.row], waves.speed() * waves.inertia_of(self.row));
            let start = self.strong.typical(&Expr::unknown(own));
            let sloped = self.axes().fold(off_the_tip(&flat), |speed, along| {
                speed.replace(&Expr::unknown(&own.derivative(along)), &start.derivative(along))
            });
            let size = |speed: Expr| self.mesh.analysis.magnitude(&self.strong.typical(&speed));
            let needed = SHOCK.0 * self.spacing(axis) * size(flat).max(size(sloped));
            self.mesh.analysis.range(&lead.coefficient).0 < needed
        };
        (waves.evolves && is_plain && is_weak()).then(|| lead.coefficient.clone())
    }

    /// Adds what keeps breaking `waves` right. `speed` is α, if the jumps of the unknown are damped.
    pub(super) fn capture(&mut self, waves: &Waves, axis: usize, speed: Option<usize>) -> Result<()> {
        if !(self.captures && self.may_break(waves)) {
            return Ok(());
        }
        let own = &self.strong.unknowns[self.row];
        if waves.members.len() > 1 && self.strong.is_inviscid_hamiltonian(self.row, axis) {
            return Err(Error::unsupported(
                format!("a Hamiltonian of `{own}` in a system whose gradients act on each other"),
                "it has no viscosity solution. Add a diffusion, or set `shock_capturing(false)` if the solution is smooth",
            ));
        }
        match (speed, self.weak_diffusion(waves, axis)) {
            // Piecewise constants have a limiter instead.
            (Some(speed), Some(diffusion)) if self.mesh.degree(axis) > 0 => {
                self.add_viscosity(waves, axis, speed, &diffusion)?;
                self.add_uniform_viscosity(waves, axis, speed, &diffusion)
            }
            (None, Some(diffusion)) if diffusion.is_zero() => self.guard_smoothness(axis),
            _ => Ok(()),
        }
    }

    fn add_viscosity(&mut self, waves: &Waves, axis: usize, speed: usize, diffusion: &Expr) -> Result<()> {
        let (q, degree) = (self.jumping(axis), self.mesh.degree(axis));
        let is_kink = q.order() > 0;
        self.has_viscosity = true;
        let (strength, onset) = if is_kink { KINK } else { SHOCK };
        let jumps =
            self.relative((waves, axis), &|row, q| Ok(row.jumps_of_cell(q, axis)?.apply(Unary::Abs)))?;
        let mut roughness = (&jumps / onset).powi(2);
        if !is_kink {
            let roughest = self.greatest(&jumps)?.powi(2);
            roughness = roughness * &roughest / (roughest + FAINTEST_SHOCK.powi(2));
        }
        let full =
            self.quantities.named(speed) * waves.inertia_of(self.row) * (strength * self.spacing(axis));
        let viscosity =
            (full * &roughness / (&roughness + 1.0) - diffusion).combine(Binary::Max, &0.0.into());
        let flux = -viscosity * Expr::unknown(&q.derivative(axis));
        if !is_kink {
            let flux = self.pointwise(&flux, Place::Flux(axis))?;
            return self.add(Role::Transport, self.divergence(&flux, axis));
        }
        let source = self.pointwise(&flux, Place::Source)?;
        self.add(Role::Transport, vec![(Region::Volume, source * &self.v)])?;
        // A kink too small for the viscosity must still open into a fan.
        let slopes: f64 = (1..=degree).map(|j| ((2 * j + 1) * (j * (j + 1)).pow(2)) as f64).sum();
        let weight = 0.5 * SLOPE_DAMPING * ((degree + 1) as f64 * self.mesh.widths[axis]).powi(2) / slopes;
        let jumps = Expr::unknown(&q).jump() * self.v.derivative(axis).jump() * weight;
        self.add_times(Role::Transport, vec![(Region::Interior(axis), jumps)], Some(speed))
    }

    fn add_uniform_viscosity(
        &mut self,
        waves: &Waves,
        axis: usize,
        speed: usize,
        diffusion: &Expr,
    ) -> Result<()> {
        if self.mesh.sparsity == 1.0 || self.is_adaptive {
            return Ok(());
        }
        let (strength, onset) = if self.jumping(axis).order() > 0 { OBLIQUE_KINK } else { OBLIQUE_SHOCK };
        let frontier = |row: &mut Self, q: &Jet| {
            let part = row.quantities.frontier(q, row.mesh)?;
            row.greatest(&part.apply(Unary::Abs))
        };
        let excess = (self.relative((waves, axis), &frontier)? / onset).powi(8);
        let width = self.spacing(axis) * self.mesh.sparsity.powf((self.mesh.dim() as f64).recip());
        let (inertia, analysis) = (waves.inertia_of(self.row), &self.mesh.analysis);
        let own = analysis.range(diffusion).0 / analysis.magnitude(&self.strong.typical(&inertia));
        let viscosity = self.quantities.named(speed) * (strength * width) * &excess / (excess + 1.0) - own;
        let viscosity = viscosity.combine(Binary::Max, &0.0.into());
        let viscosity = self.quantities.greatest("a viscosity".into(), &viscosity, &[], self.mesh)?;
        let slope = Expr::unknown(&self.strong.unknowns[self.row].derivative(axis));
        let flux = self.pointwise(&(-inertia * slope), Place::Flux(axis))?;
        self.add_times(Role::Transport, self.divergence(&flux, axis), Some(viscosity))
    }

    fn guard_smoothness(&mut self, axis: usize) -> Result<()> {
        let (q, spacing) = (self.jumping(axis), self.spacing(axis));
        if self.mesh.length(axis) < FEWEST_GUARDED * spacing {
            return Ok(());
        }
        let allowance = if q.order() > 0 && !self.mesh.is_spectral(axis) { KINK_ALLOWANCE } else { 1.0 };
        let step = Expr::unknown(&q.derivative(axis)).apply(Unary::Abs) * spacing;
        let margin = self.range(&q, axis, LEAST_GUARDED_RANGE)? * (STEEPEST * allowance) - step;
        let name = format!(
            "a {} of `{}`",
            if q.order() > 0 { "kink" } else { "shock" },
            self.strong.unknowns[self.row]
        );
        self.guards.push((Guard::Smoothness, self.quantities.sample(name, &margin, self.mesh)?));
        Ok(())
    }
}
