//! The discrete Vlasov equation, with upwind fluxes in position and Lax-Friedrichs fluxes in velocity.

use super::{collisions::Collisions, gauss::Gauss};
use crate::{
    Error, Result,
    basis::{Factor, Trace, Weight},
    field::{RawMoment, RawMultiplier},
    function::Expr,
    operator::Operator,
    ranks::Ranks,
    solve::vector::{copy, zeros},
    space::{RawSpace, Term},
    time::{Stage, System},
};
use std::sync::Arc;

/// What acts between phase space and the space of positions.
pub(super) struct PhaseSpace {
    pub(super) space: Arc<RawSpace>,
    pub(super) positions: Vec<usize>,
    pub(super) density: RawMoment,
    pub(super) multiplier: RawMultiplier,
    /// −∂/∂v along each velocity.
    pub(super) convergence: Vec<Operator>,
}

pub(super) struct Vlasov {
    pub(super) phase: PhaseSpace,
    /// −v·∇ₓ.
    streaming: Operator,
    /// −½ Σ \[f\]\[g\] along the velocity of each position.
    damping: Vec<Operator>,
    gauss: Gauss,
    pub(super) collisions: Option<Collisions>,
}

/// −∂ with central fluxes, and none through the ends: ∫ f g′ − Σ {f}\[g\].
pub(super) fn convergence() -> Factor {
    Factor::volume(0, 1) - Factor::faces(Trace::avg(0), Trace::jump(0))
}

impl Vlasov {
    /// On `space`, whose first `count` axes are positions.
    pub(super) fn new(space: &Arc<RawSpace>, count: usize, frequency: f64) -> Result<Self> {
        check(space, count, frequency)?;
        let (dim, positions) = (space.dim(), (0..count).collect::<Vec<_>>());
        let along = |axis, factor| Operator::from_raw(space, space, vec![Term::on_axis(dim, axis, factor)]);
        let damping = || Factor::faces(Trace::jump(0), Trace::jump(0)) * -0.5;
        let (velocity, speed) = (Weight::new(|v| v).labelled("v"), Weight::new(f64::abs).labelled("|v|"));
        let mut streaming = Vec::new();
        for axis in 0..count {
            for (factor, weight) in [(convergence(), &velocity), (damping(), &speed)] {
                let mut term = Term::on_axis(dim, axis, factor);
                term.factors[count + axis] = Factor::mass().weighted(weight.clone());
                streaming.push(term);
            }
        }
        let phase = PhaseSpace {
            space: space.clone(),
            density: RawMoment::new(space, &positions, &Expr::constant(1.0))?,
            multiplier: RawMultiplier::new(space, &positions)?,
            convergence: (count..dim).map(|axis| along(axis, convergence())).collect::<Result<_>>()?,
            positions,
        };
        Ok(Self {
            streaming: Operator::from_raw(space, space, streaming)?,
            damping: (count..2 * count).map(|axis| along(axis, damping())).collect::<Result<_>>()?,
            gauss: Gauss::new(phase.density.lower())?,
            collisions: (frequency > 0.0).then(|| Collisions::new(&phase, frequency)).transpose()?,
            phase,
        })
    }

    /// The components of E.
    pub(super) fn field(&self, f: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.gauss.field(self.phase.density.apply(f))
    }
}

impl System for Vlasov {
    fn rate(&mut self, _: f64, f: &[f64], rate: &mut [f64]) -> Result<()> {
        let PhaseSpace { multiplier, convergence, .. } = &self.phase;
        self.streaming.apply(f, rate)?;
        let (values, mut flux) = (multiplier.values(f)?, zeros(f.len()));
        for ((force, convergence), damping) in self.field(f)?.iter().zip(convergence).zip(&self.damping) {
            let force = multiplier.lower_values(force)?;
            multiplier.multiply(&force, &values, &mut flux)?;
            convergence.apply_add(1.0, &flux, rate)?;
            damping.apply_add(force.iter().fold(0.0, |most, e| e.abs().max(most)), f, rate)?;
        }
        Ok(())
    }

    fn add_stiff_rate(&mut self, _: f64, f: &[f64], rate: &mut [f64]) -> Result<()> {
        let Some(collisions) = &self.collisions else { return Ok(()) };
        collisions.add(&self.phase, &collisions.fluid(&self.phase, f)?, 1.0, f, rate)
    }

    fn solve_stage(&mut self, stage: Stage, known: &[f64], f: &mut [f64]) -> Result<()> {
        if !stage.split {
            let remedy = "use an explicit method, `Method::Imex2` or `Method::Imex4`";
            return Err(Error::invalid("the method", "fully implicit", remedy));
        }
        match &mut self.collisions {
            Some(collisions) => collisions.solve(&self.phase, stage, known, f)?,
            None => copy(known, f),
        }
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.phase.space.ranks().clone()
    }
}

pub(super) fn check(space: &RawSpace, count: usize, frequency: f64) -> Result<()> {
    let family = space.family();
    if count == 0 || count > space.dim() / 2 {
        let remedy = format!("give from 1 to half of the {} axes, since each needs a velocity", space.dim());
        return Err(Error::invalid("the number of position axes", count, remedy));
    }
    if let Some(axis) = (0..space.dim()).find(|&axis| space.is_periodic(axis) != (axis < count)) {
        let remedy = format!("make the first {count} axes periodic, which are the positions, and no others");
        return Err(Error::invalid("the periodicity of axis", axis, remedy));
    }
    if !(frequency.is_finite() && frequency >= 0.0) {
        return Err(Error::invalid("the collision frequency", frequency, "give a finite number, 0 or more"));
    }
    if !family.orthonormal || family.continuous || family.degree < if frequency > 0.0 { 2 } else { 1 } {
        let remedy = "use Alpert of degree 1 or more, or of degree 2 or more with collisions";
        return Err(Error::unsupported(format!("this kinetic equation in {family:?}"), remedy));
    }
    Ok(())
}
