//! How well the products of [`Preconditioner`] will do, judged from the coefficients before anything is built.

use super::Preconditioner;
use crate::{basis::Factor, operator::Operator, ranks::Ranks, solve::vector::noise};
use std::f64::consts::PI;

/// The points at which coefficients are compared. What they miss shows in the solve.
const POINTS: usize = 128;
/// The iterations for a Laplacian.
const LAPLACIAN_ITERATIONS: f64 = 30.0;
/// The iterations where the model lacks a part of the operator, such as a mixed derivative or a velocity.
const PARTIAL_ITERATIONS: f64 = 250.0;
/// The most that is ever expected.
const MOST_ITERATIONS: f64 = 1000.0;

impl Preconditioner {
    /// A guess at the iterations that a solve with `operator` takes.
    pub(crate) fn expected_iterations(operator: &Operator) -> f64 {
        let is_plain = |factors: &[Factor]| {
            factors.iter().filter(|factor| !factor.is_mass()).count() <= 1
                && factors.iter().all(|factor| *factor == factor.transpose())
        };
        let is_modelled = operator.chains().next().is_none()
            && operator.terms().iter().all(|term| is_plain(term.factors()));
        let least = if is_modelled { LAPLACIAN_ITERATIONS } else { PARTIAL_ITERATIONS };
        (LAPLACIAN_ITERATIONS * contrast(operator).sqrt()).clamp(least, MOST_ITERATIONS)
    }
}

/// The greatest ratio, between two points of the box, of what the mass and the diffusion make of the finest wave along
/// one axis. It is infinite where the reaction is negative enough to make the operator indefinite.
fn contrast(operator: &Operator) -> f64 {
    let space = operator.trial();
    let dim = space.dim();
    let is_constant = operator.terms().iter().flat_map(|term| term.factors()).all(Factor::is_constant);
    let count = if is_constant { 1 } else { POINTS };
    let uniform: Vec<f64> = noise(count * dim, &Ranks::default());
    let coordinates = |(axis, uniform): (usize, &[f64])| {
        let draw = space.line(axis).sampler();
        uniform.iter().map(|u| draw(0.5 + 0.5 * u).0).collect()
    };
    let points: Vec<Vec<f64>> = uniform.chunks(count).enumerate().map(coordinates).collect();
    let mut reaction = vec![0.0; count];
    let mut diffusion = vec![vec![0.0; count]; dim];
    for term in operator.terms() {
        // [axis][mass, rest][point]
        let sample = |(factor, points): (&Factor, &Vec<f64>)| {
            <[Factor; 2]>::from(factor.split_mass()).map(|part| {
                let coefficient = part.coefficient();
                points.iter().map(|&x| coefficient.eval(x)).collect::<Vec<_>>()
            })
        };
        let samples: Vec<_> = term.factors().iter().zip(&points).map(sample).collect();
        for (along, sums) in diffusion.iter_mut().chain([&mut reaction]).enumerate() {
            for (point, sum) in sums.iter_mut().enumerate() {
                let values =
                    samples.iter().enumerate().map(|(axis, parts)| parts[usize::from(axis == along)][point]);
                *sum += term.scale() * values.product::<f64>();
            }
        }
    }
    let symbol = |axis: usize, point: usize, half_waves: usize| {
        diffusion[axis][point] * (PI * half_waves as f64 / space.line(axis).length()).powi(2)
    };
    let is_indefinite =
        |point: usize| reaction[point] + (0..dim).map(|axis| symbol(axis, point, 1)).sum::<f64>() < 0.0;
    if (0..count).all(is_indefinite) {
        return f64::INFINITY;
    }
    let of_axis = |axis: usize| {
        let finest = space.line(axis).nodes.len() * space.line(axis).modes;
        let sizes = (0..count).map(|point| (reaction[point] + symbol(axis, point, finest)).abs());
        sizes.clone().fold(0.0, f64::max) / sizes.fold(f64::INFINITY, f64::min)
    };
    // An axis without mass or diffusion gives NaN, which `max` passes over.
    (0..dim).map(of_axis).fold(1.0, f64::max)
}
