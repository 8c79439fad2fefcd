//! Obstacles in a run, by the operator splitting of Ikonen and Toivanen (Appl. Math. Lett. 17, 2004).
//!
//! The *reaction* λ is the rate at which the obstacles push an unknown, so that y′ = F(y) + λ. It is the last layer of
//! the state, and is frozen during a step, whose linear systems are therefore those without obstacles. After a step h,
//! the push hλ is taken back, and is replaced by the least that clears the obstacles at the points of the space.

use super::dynamics::Dynamics;
use crate::{
    Error, Result,
    form::Operand,
    function::{Batch, Binary, Expr, Jet},
    operator::{Collocation, Operator},
    pde::{discrete::assembly::Discrete, obstacle::Obstacle},
    solve::vector::{axpy, combine, zeros},
    time::{Stepper, System},
};

/// The share of the step that would just meet the tolerance which is proposed next, and the least cut of a failed one.
const SAFETY: f64 = 0.8;
const DEEPEST_CUT: f64 = 0.1;
/// A step below this share of the span is not cut again: an obstacle has jumped.
const SHORTEST: f64 = 1e-9;

/// The obstacles of one unknown, at one point for each of its coefficients.
pub(super) struct Contact {
    pub(super) unknown: usize,
    collocation: Collocation,
    /// `[axis][point]`; empty for an axis that no obstacle uses.
    coordinates: Vec<Vec<f64>>,
    /// From a value to the change that clears the obstacles.
    push: Batch,
    /// From an interpolant to its load, unless the space is its own space of interpolants.
    load: Option<Operator>,
}

impl Contact {
    /// One for each unknown that has obstacles.
    pub(super) fn all(discrete: &Discrete, obstacles: &[Obstacle]) -> Result<Vec<Self>> {
        let of_one = obstacles.chunk_by(|one, next| one.unknown == next.unknown);
        of_one.map(|obstacles| Self::new(discrete, obstacles)).collect()
    }

    fn new(discrete: &Discrete, obstacles: &[Obstacle]) -> Result<Self> {
        let jet = &obstacles[0].unknown;
        let (space, axes) =
            (discrete.layout.space(jet.index), discrete.formulation.quantities.axes(jet.index));
        if let Some(axis) = axes.iter().find(|&axis| space.line(axis).is_spectral()) {
            return Err(Error::unsupported(
                format!("an obstacle for `{jet}` with the global functions of axis {axis}"),
                "the solution is not smooth where it leaves the obstacle, so use `Lagrange`, `Hat` or `Alpert`",
            ));
        }
        let value = Expr::unknown(&Jet::new(0, &jet.name));
        let clear = |value: Expr, obstacle: &Obstacle| {
            value.combine(if obstacle.is_floor { Binary::Max } else { Binary::Min }, &obstacle.height)
        };
        let push = obstacles.iter().fold(value.clone(), clear) - value;
        if let Some(axis) = push.axes().into_iter().find(|&axis| !axes.contains(axis)) {
            return Err(Error::unsupported(
                format!("an obstacle that varies along axis {axis}, on which `{jet}` does not live,"),
                "remove that coordinate",
            ));
        }
        let collocation = Collocation::new(space, axes, &|_| 0)?;
        let coordinates =
            |axis| if push.depends_on(axis) { collocation.coordinates(axis) } else { Vec::new() };
        Ok(Self {
            unknown: jet.index,
            coordinates: (0..space.dim()).map(coordinates).collect(),
            load: (collocation.points() != space)
                .then(|| Operator::mass_between(collocation.points(), space)),
            push: Batch::new(&[push]),
            collocation,
        })
    }

    /// What must be added to the `free` part of the unknown to clear the obstacles at the time `t`.
    pub(super) fn push(&self, discrete: &Discrete, t: f64, free: &[f64]) -> Result<Vec<f64>> {
        let (space, constraints) =
            (discrete.layout.space(self.unknown), discrete.layout.constraints(self.unknown));
        let mut whole = free.to_vec();
        discrete.lift.add(Operand { index: self.unknown, rate: 0 }, t, 1.0, &mut whole)?;
        let coordinates: Vec<&[f64]> = self.coordinates.iter().map(Vec::as_slice).collect();
        let mut pushes = zeros(whole.len());
        self.push.run(&coordinates, t, &[&self.collocation.evaluate(&whole)?], &mut [&mut pushes]);
        let fault = pushes.iter().position(|push| !push.is_finite()).map(|index| {
            let point: Vec<f64> = coordinates.iter().filter_map(|axis| axis.get(index).copied()).collect();
            Error::not_finite("an obstacle", &point)
        });
        space.ranks().agree(fault.map_or(Ok(()), Err))?;
        constraints.zero(&mut pushes)?;
        let interpolant = self.collocation.interpolate(&pushes)?;
        let Some(load) = &self.load else { return Ok(interpolant) };
        load.apply(&interpolant, &mut pushes)?;
        constraints.mass_solve(&mut pushes).map(|()| pushes)
    }
}

impl Dynamics {
    /// The number of layers in the state, with that of the reactions.
    pub(super) fn layers(&self) -> usize {
        self.depth() + usize::from(!self.contacts.is_empty())
    }

    /// Adds `scale` times the reactions in `y` to the unknowns in `output`.
    pub(super) fn add_reactions(&self, scale: f64, y: &[f64], output: &mut [f64]) {
        let layout = &self.discrete.layout;
        for &Contact { unknown, .. } in &self.contacts {
            axpy(scale, &y[layout.in_layer(self.depth(), unknown)], &mut output[layout.range(unknown)]);
        }
    }

    /// Moves the unknowns in `y` clear of their obstacles. What that takes in a `step`, if one is given, is the reaction.
    pub(super) fn clear_obstacles(&self, t: f64, y: &mut [f64], step: Option<f64>) -> Result<()> {
        let layout = &self.discrete.layout;
        for contact in &self.contacts {
            let range = layout.range(contact.unknown);
            let push = contact.push(&self.discrete, t, &y[range.clone()])?;
            axpy(1.0, &push, &mut y[range]);
            if let Some(step) = step {
                combine(&[(step.recip(), &push)], &mut y[layout.in_layer(self.depth(), contact.unknown)]);
            }
        }
        Ok(())
    }

    /// One step of `stepper`. If it `is_controlled`, the error of the splitting is held to the tolerance too.
    pub(super) fn step_in_contact(
        &mut self,
        stepper: &mut Stepper,
        y: &mut [f64],
        [end, until]: [f64; 2],
        is_controlled: bool,
    ) -> Result<()> {
        let (start, before) = (stepper.time(), y.to_vec());
        loop {
            let memory = stepper.memory();
            stepper.proceed(self, y, end, until)?;
            let (time, step) = (stepper.time(), stepper.time() - start);
            let mut cleared = y.to_vec();
            self.add_reactions(-step, y, &mut cleared);
            let has_jumped = step <= SHORTEST * (end - stepper.start());
            self.clear_obstacles(time, &mut cleared, (!has_jumped).then_some(step))?;
            axpy(-1.0, &cleared, y);
            // It is of the second order in the step.
            let error = self.norm(y)? / stepper.allowed_error(self.norm(&cleared)?);
            let longest = step * (SAFETY / error.sqrt()).max(DEEPEST_CUT);
            let stands = error <= 1.0 || has_jumped || !is_controlled;
            if stands {
                y.copy_from_slice(&cleared);
                stepper.skip_to(time);
            } else {
                y.copy_from_slice(&before);
                stepper.take_back(memory);
            }
            if is_controlled && !has_jumped {
                stepper.limit_next_step(longest);
            }
            if stands {
                return Ok(());
            }
        }
    }
}
