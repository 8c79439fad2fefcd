//! Values of a field at nested points: the way in for pointwise, nonlinear operations.

use crate::{
    Error, Result,
    basis::{Family, dehierarchise, hierarchise, sample_at_sites},
    function::AxisSet,
    kernel::{Parts, Plan, Planner, Write},
    space::RawSpace,
};
use std::sync::Arc;

/// A space on the cells of another that is interpolatory along some axes, and has the other's functions along the rest.
///
/// To apply a pointwise function: [`evaluate`](Self::evaluate), change the values, [`interpolate`](Self::interpolate)
/// them, and apply an operator whose trial space is [`points`](Self::points). Along the other axes the entries stay
/// coefficients, so there the function must be linear.
pub(crate) struct Collocation {
    points: Arc<RawSpace>,
    evaluation: Plan,
    interpolation: Plan,
}

impl Collocation {
    /// A discontinuous axis gets the points of a degree `extra` above its own. A continuous one has its own.
    pub(crate) fn new(
        space: &Arc<RawSpace>,
        along: AxisSet,
        extra: &dyn Fn(&Family) -> usize,
    ) -> Result<Self> {
        let mut families = space.families().to_vec();
        for axis in along.iter() {
            let family = &mut families[axis];
            if !family.continuous {
                *family = family.with_points(extra(family));
            } else if !family.interpolatory() {
                let what = format!("collocation in {family:?}, which is continuous and has no points,");
                return Err(Error::unsupported(what, "use Hat, Lagrange or Alpert"));
            }
        }
        let points = space.with_families(families)?;
        let stages = |axis: usize| {
            let (line, sites) = (space.line(axis), points.line(axis));
            Ok([sample_at_sites(line, sites), hierarchise(sites), dehierarchise(sites)])
        };
        let stages = space.per_line_and(|axis| along.contains(axis), stages)?;
        let (mut factors, mut surpluses) = (Vec::new(), Vec::new());
        for axis in along.iter() {
            let [sample, surplus, sum] = stages[axis].clone();
            let parts = if space.line(axis).family.continuous {
                Parts::Down(sum)
            } else if along.iter().last() == Some(axis) || space.fibres()[axis].is_uniform() {
                Parts::Whole(sample)
            } else {
                // A function's interpolant has surpluses on its own level and coarser ones only.
                Parts::Product { up: sample.then(&surplus), down: sum }
            };
            factors.push((axis, parts));
            surpluses.push((axis, surplus));
        }
        let mut evaluation = Planner::new(space.fibres(), [space.modes(), points.modes()]);
        evaluation.add_product(1.0, factors)?;
        let mut interpolation = Planner::new(space.fibres(), [points.modes(); 2]);
        interpolation.add_sequence(1.0, &surpluses)?;
        Ok(Self { points, evaluation: evaluation.finish(), interpolation: interpolation.finish() })
    }

    /// The space of the interpolants.
    pub(crate) fn points(&self) -> &Arc<RawSpace> {
        &self.points
    }

    /// From coefficients in the original space to values at the points.
    pub(crate) fn evaluate(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        self.evaluation.map(coefficients)
    }

    /// From values at the points to the coefficients of their interpolant.
    pub(crate) fn interpolate(&self, values: &[f64]) -> Result<Vec<f64>> {
        self.interpolation.map(values)
    }

    /// The same two, into a vector of the length of [`points`](Self::points).
    pub(crate) fn evaluate_into(&self, coefficients: &[f64], values: &mut [f64]) -> Result<()> {
        self.evaluation.apply(coefficients, values, Write::SET)
    }

    pub(crate) fn interpolate_into(&self, values: &[f64], coefficients: &mut [f64]) -> Result<()> {
        self.interpolation.apply(values, coefficients, Write::SET)
    }

    /// The coordinate of each point along one of the axes that have points.
    pub(crate) fn coordinates(&self, axis: usize) -> Vec<f64> {
        let (points, line) = (&self.points, self.points.line(axis));
        let sites = line.points();
        let modes: Vec<usize> = (0..points.block()).map(|entry| points.modes_of(entry)[axis]).collect();
        let mut coordinates = Vec::with_capacity(points.len());
        for cell in points.cells() {
            let own = &sites[line.offset(cell[axis])..];
            coordinates.extend(modes.iter().map(|&mode| own[mode]));
        }
        coordinates
    }
}
