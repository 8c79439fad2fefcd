//! Lenard-Bernstein collisions, C f = ν ∇ᵥ·((v − u) f + θ ∇ᵥf), with interior penalty.
//!
//! u and θ are ratios of moments at the points where they multiply f. So C keeps the density of each position
//! exactly, and its momentum and energy up to the values of f at the ends of the velocity axes.

use super::system::{PhaseSpace, convergence};
use crate::{
    Error, LinearMap, Result,
    basis::{Factor, Trace, Weight},
    field::RawMoment,
    function::Expr,
    operator::Operator,
    precondition::Preconditioner,
    ranks::Ranks,
    solve::{
        self,
        vector::{copy, zeros},
    },
    space::Term,
    time::Stage,
};

/// The relative residual of a stage, at most. What is left of it changes the mass.
const STAGE_TOLERANCE: f64 = 1e-12;

pub(super) struct Collisions {
    pub(super) frequency: f64,
    /// ∫ vᵢ f.
    momentum: Vec<RawMoment>,
    /// ∫ |v|² f.
    energy: RawMoment,
    /// ∇ᵥ·(v f).
    drag: Operator,
    /// −Δᵥ.
    diffusion: Operator,
    /// For 1 − c Δᵥ, with its c.
    preconditioner: Option<(f64, Preconditioner)>,
}

/// u and θ at the points of the positions.
pub(super) struct Fluid {
    velocity: Vec<Vec<f64>>,
    temperature: Vec<f64>,
}

impl Collisions {
    pub(super) fn new(phase: &PhaseSpace, frequency: f64) -> Result<Self> {
        let (space, dim) = (&phase.space, phase.space.dim());
        let velocities = || phase.positions.len()..dim;
        let sum = |factor: &dyn Fn(usize) -> Factor| {
            let terms = velocities().map(|axis| Term::on_axis(dim, axis, factor(axis)));
            Operator::from_raw(space, space, terms.collect())
        };
        let diffusion = |axis| {
            let consistency = Factor::faces(Trace::avg(1), Trace::jump(0));
            let penalty = (space.family().modes as f64).powi(2) / space.mesh_width(axis);
            Factor::volume(1, 1) - consistency.transpose() - consistency
                + Factor::faces(Trace::jump(0), Trace::jump(0)) * penalty
        };
        let moment = |weight: Expr| RawMoment::new(space, &phase.positions, &weight);
        let velocity = Weight::new(|v| v).labelled("v");
        Ok(Self {
            frequency,
            momentum: velocities().map(Expr::variable).map(moment).collect::<Result<_>>()?,
            energy: moment(velocities().map(Expr::variable).map(|v| &v * &v).sum())?,
            drag: sum(&|_| -convergence().weighted(velocity.clone()))?,
            diffusion: sum(&diffusion)?,
            preconditioner: None,
        })
    }

    pub(super) fn fluid(&self, phase: &PhaseSpace, f: &[f64]) -> Result<Fluid> {
        let values = |moment: &RawMoment| phase.multiplier.lower_values(&moment.apply(f));
        let density = values(&phase.density)?;
        let mean = |moment| Ok(values(moment)?.iter().zip(&density).map(|(sum, n)| sum / n).collect());
        let velocity = self.momentum.iter().map(mean).collect::<Result<Vec<Vec<f64>>>>()?;
        let mut temperature = mean(&self.energy)?;
        for (i, theta) in temperature.iter_mut().enumerate() {
            *theta = (*theta - velocity.iter().map(|u| u[i] * u[i]).sum::<f64>()) / velocity.len() as f64;
        }
        let is_physical = |i: usize| density[i] > 0.0 && temperature[i] > 0.0;
        if !(0..density.len()).all(is_physical) {
            // Sampling NaN there finds the position.
            let lower = phase.density.lower();
            let points = lower.with_family(lower.interpolatory_family(lower.family().degree))?;
            let what = "the thermal speed, where the density or the temperature is not positive,";
            let mark = |i, _: &[f64]| if is_physical(i) { 0.0 } else { f64::NAN };
            points.fill_at_points(what, &mut zeros(density.len()), &mark)?;
            return Err(Error::not_finite(what, &[]));
        }
        Ok(Fluid { velocity, temperature })
    }

    /// Adds `scale` times C f to `output`, with the u and θ given.
    pub(super) fn add(
        &self,
        phase: &PhaseSpace,
        fluid: &Fluid,
        scale: f64,
        f: &[f64],
        output: &mut [f64],
    ) -> Result<()> {
        let (scale, values, mut product) =
            (scale * self.frequency, phase.multiplier.values(f)?, zeros(f.len()));
        self.drag.apply_add(scale, f, output)?;
        for (velocity, convergence) in fluid.velocity.iter().zip(&phase.convergence) {
            phase.multiplier.multiply(velocity, &values, &mut product)?;
            convergence.apply_add(scale, &product, output)?;
        }
        phase.multiplier.multiply(&fluid.temperature, &values, &mut product)?;
        self.diffusion.apply_add(-scale, &product, output)
    }

    /// Solves f − γ C f = `known`. That is linear, since f has the u and θ of `known`.
    pub(super) fn solve(
        &mut self,
        phase: &PhaseSpace,
        stage: Stage,
        known: &[f64],
        f: &mut [f64],
    ) -> Result<()> {
        let fluid = self.fluid(phase, known)?;
        let mean = fluid.temperature.iter().sum::<f64>() / fluid.temperature.len() as f64;
        let scale = (stage.weight * self.frequency * mean).log2().round().exp2();
        if self.preconditioner.as_ref().is_none_or(|(own, _)| *own != scale) {
            let model = Operator::mass(&phase.space).plus(&self.diffusion.scaled(scale))?;
            self.preconditioner = Some((scale, Preconditioner::new(&model)?));
        }
        let matrix = StageMatrix { collisions: self, phase, fluid, weight: stage.weight };
        let preconditioner = self.preconditioner.as_ref().map(|(_, map)| map as &dyn LinearMap);
        let options = solve::Options::default().tolerance(stage.tolerance.min(STAGE_TOLERANCE));
        solve::gmres(&matrix, preconditioner, known, f, &options).map(drop)
    }
}

/// 1 − γ C.
struct StageMatrix<'a> {
    collisions: &'a Collisions,
    phase: &'a PhaseSpace,
    fluid: Fluid,
    weight: f64,
}

impl LinearMap for StageMatrix<'_> {
    fn size(&self) -> usize {
        self.phase.space.len()
    }

    fn apply(&self, f: &[f64], output: &mut [f64]) -> Result<()> {
        copy(f, output);
        self.collisions.add(self.phase, &self.fluid, -self.weight, f, output)
    }

    fn ranks(&self) -> Ranks {
        self.phase.space.ranks().clone()
    }
}
