//! Steady transport along a flow that closes on itself.
//!
//! With no diffusion and no reaction, b·∇u = f says that u gains ∫ f dt along the flow. Where the flow never meets the
//! boundary, no u does that unless the gain is zero. The matrix is still regular, since upwinding diffuses a little.

use super::equations::Strong;
use crate::{
    Result,
    error::DeclarationError,
    function::{Expr, Uses},
    scalar::dot,
};

/// The points from which the flow is followed backwards, and the length of a step as a share of the box.
const STARTS: usize = 16;
const STEP: f64 = 0.01;
/// A path of so many steps is endless, if its last two quarters cover the same ranges up to this share. Else it spirals.
const STEPS: usize = 20_000;
const CLOSED: f64 = 0.01;
/// The share of ∫ |f| dt up to which the gain is put down to the ends of the path, and to its error.
const BALANCED: f64 = 0.1;

impl Strong {
    pub(super) fn check_orbits(&self, row: usize) -> Result<()> {
        let equation = &self.equations[row];
        let spreading = equation.advection.iter().map(|term| term.conservative.derivative(term.axis));
        let is_pure = !equation.local.has(Uses::UNKNOWN)
            && equation.diffusion.is_empty()
            && equation.higher.is_empty()
            && equation.nonlinear.is_zero()
            && equation.known_flux.iter().all(Expr::is_zero)
            && equation.advection.iter().all(|term| term.of == self.unknowns[row])
            && spreading.sum::<Expr>().is_zero();
        // Along a periodic axis the gain is part of the balance that a mean needs.
        if !is_pure || equation.local.is_zero() || self.mesh.periodic.contains(&true) {
            return Ok(());
        }
        let velocity: Vec<Expr> =
            (0..self.mesh.dim()).map(|axis| self.linear_velocity(row, row, axis)).collect();
        for (start, time) in self.mesh.analysis.extent.samples(STARTS) {
            if self.gains_for_ever(&velocity, &equation.local, start.clone(), time) == Some(true) {
                return Err(DeclarationError::malformed(format!(
                    "`{}` has no steady state: the flow through {start:?} never meets the boundary, and the source does not \
                     add up to zero along it. Add a diffusion or a decay",
                    self.unknowns[row]
                ))
                .into());
            }
        }
        Ok(())
    }

    /// Follows the flow backwards from `point` by the midpoint rule. `None` if it leaves the box, or comes to rest.
    fn gains_for_ever(
        &self,
        velocity: &[Expr],
        source: &Expr,
        mut point: Vec<f64>,
        time: f64,
    ) -> Option<bool> {
        // The direction in shares of the box, and the time that a step takes.
        let heading = |point: &[f64]| {
            let own = velocity
                .iter()
                .enumerate()
                .map(|(axis, b)| b.eval_with(point, time, &[]) / self.mesh.length(axis));
            let own: Vec<f64> = own.collect();
            let duration = STEP / dot(&own, &own).sqrt();
            duration
                .is_normal()
                .then(|| (own.iter().map(|entry| -entry * duration).collect::<Vec<_>>(), duration))
        };
        let moved = |point: &[f64], step: &[f64], share: f64| {
            let along = |(axis, (low, high)): (usize, &(f64, f64))| {
                Some(point[axis] + share * step[axis] * (high - low)).filter(|x| (low..=high).contains(&x))
            };
            self.mesh.bounds.iter().enumerate().map(along).collect::<Option<Vec<f64>>>()
        };
        let (mut gain, mut total) = (0.0, 0.0);
        // [quarter of the path][axis]: the least and the greatest coordinate.
        let mut reaches = [(); 4].map(|()| vec![(f64::INFINITY, f64::NEG_INFINITY); point.len()]);
        for index in 0..STEPS {
            for ((low, high), &x) in reaches[4 * index / STEPS].iter_mut().zip(&point) {
                (*low, *high) = (low.min(x), high.max(x));
            }
            let first = heading(&point)?.0;
            let middle = moved(&point, &first, 0.5)?;
            // A path that turns within a step has reached a point of rest.
            let (step, duration) =
                heading(&middle).filter(|(step, _)| dot(step, &first) > 0.99 * STEP * STEP)?;
            let own = source.eval_with(&middle, time, &[]) * duration;
            (gain, total, point) = (gain + own, total + own.abs(), moved(&point, &step, 1.0)?);
        }
        let stays = |(a, b): (&(f64, f64), &(f64, f64))| {
            (a.0 - b.0).abs() + (a.1 - b.1).abs() <= CLOSED * (a.1 - a.0)
        };
        Some(gain.abs() > BALANCED * total && reaches[2].iter().zip(&reaches[3]).all(stays))
    }
}
