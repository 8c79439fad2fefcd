//! The norm of each cell's part of a function, and of the whole.

use super::{Norm, Settings};
use crate::{
    Error, Result,
    basis::{Factor, Tabulated},
    function::sample,
    space::RawSpace,
};
use std::sync::Arc;

/// A norm is sampled at this many points spread over the box, and a maximum also in this many of the largest cells.
const SAMPLES: usize = 256;

/// Cells that one sample may visit in each subspace before fewer are taken, and the least that are.
const CHEAP_VISITS: usize = 32;
const LEAST_SAMPLES: usize = 32;

/// `[axis][node][mode]`: the squared L2 norms of the derivatives of order `ORDER` of each axis's functions.
struct Squares<const ORDER: usize>(Vec<Vec<f64>>);

impl<const ORDER: usize> Squares<ORDER> {
    fn of(space: &RawSpace) -> Result<Arc<Self>> {
        let factor = Factor::volume(ORDER, ORDER);
        let diagonal = |axis| Ok(Tabulated::new(&factor, space.line(axis), space.line(axis))?.diagonal());
        space.derived(|| space.per_line(diagonal).map(Self))
    }
}

/// The sizes of the cells of some functions.
pub(super) struct Sizes<'a> {
    pub(super) settings: &'a Settings,
    pub(super) space: &'a Arc<RawSpace>,
    pub(super) values: &'a [Vec<f64>],
    /// One for each cell, for all the functions together.
    pub(super) cells: Vec<f64>,
}

impl<'a> Sizes<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        space: &'a Arc<RawSpace>,
        values: &'a [Vec<f64>],
    ) -> Result<Self> {
        let norm = settings.norm();
        let block = space.block();
        // The functions of an interpolatory family have a height of about 1.
        let is_weighted = !(norm == Norm::Max && space.is_interpolatory());
        let squares = is_weighted.then(|| Squares::<0>::of(space)).transpose()?;
        let slopes = (norm == Norm::Energy).then(|| Squares::<1>::of(space)).transpose()?;
        let mut cells = Vec::with_capacity(space.grid().len());
        // For each function of a cell: its squared norm, and that of its gradient.
        let mut weights = vec![(1.0, 0.0); block];
        for (index, cell) in space.cells().enumerate() {
            weights[0] = (1.0, 0.0);
            for (axis, &node) in cell.iter().enumerate() {
                let Some(squares) = &squares else { break };
                let line = space.line(axis);
                let modes = line.modes;
                let first = modes * line.position(node).unwrap_or(0);
                for i in (0..space.modes()[..=axis].iter().product()).rev() {
                    let ((value, slope), own) = (weights[i / modes], first + i % modes);
                    let square = squares.0[axis][own];
                    weights[i] = match (&slopes, norm) {
                        (Some(slopes), _) => (value * square, slope * square + value * slopes.0[axis][own]),
                        // The mean square over the support stands for the height.
                        (_, Norm::Max) => (value * square / (node.interval().width() * line.measure()), 0.0),
                        _ => (value * square, 0.0),
                    };
                }
            }
            let mut total = 0.0;
            for vector in values {
                let coefficients = &vector[index * block..][..block];
                let size = weighted_norm(coefficients, &weights);
                let size = settings.indicator.as_ref().map_or(size, |own| own(cell, coefficients, size));
                if !(size.is_finite() && size >= 0.0) {
                    let remedy = "it must be finite and not negative; check the indicator, or scale the data";
                    return Err(Error::invalid("the size of a cell", size, remedy));
                }
                total = norm.combine(total, size);
            }
            cells.push(total);
        }
        Ok(Self { settings, space, values, cells })
    }

    /// The cells for which `counts` holds, added up as if they were orthogonal.
    pub(super) fn sum(&self, counts: impl Fn(usize) -> bool) -> f64 {
        let counted = (0..self.cells.len()).filter(|&index| counts(index));
        counted.fold(0.0, |sum, index| self.settings.norm().combine(sum, self.cells[index]))
    }

    /// The norm of the part on those cells. Where they are not orthogonal they may add up to more than
    /// their [`sum`](Self::sum), which samples show.
    pub(super) fn measure(&self, counts: impl Fn(usize) -> bool) -> Result<f64> {
        let (space, norm, sum) = (self.space, self.settings.norm(), self.sum(&counts));
        if sum == 0.0 || self.settings.indicator.is_some() || (space.is_orthonormal() && norm != Norm::Max) {
            return Ok(sum);
        }
        let count = affordable_samples(space, SAMPLES);
        let (mut points, measures) = sample_points(space, count);
        if norm == Norm::Max {
            let mut largest: Vec<usize> = (0..self.cells.len()).filter(|&index| counts(index)).collect();
            largest.sort_by(|&a, &b| self.cells[b].total_cmp(&self.cells[a]));
            for &index in largest.iter().take(count) {
                let centre = space.grid().cell(index).iter().enumerate();
                points.extend(centre.map(|(axis, node)| space.line(axis).physical(node.interval().at(0.5))));
            }
        }
        let mut sampled = 0.0;
        for vector in self.values {
            let mut part = vector.to_vec();
            let blocks = part.chunks_mut(space.block()).enumerate();
            blocks.filter(|&(index, _)| !counts(index)).for_each(|(_, block)| block.fill(0.0));
            sampled =
                norm.combine(sampled, sampled_norm(norm, &measures, &space.eval_many(&part, &points, None)?));
        }
        Ok(sum.max(sampled))
    }
}

/// `√Σ (value + slope) c²`, scaled so that the squares neither overflow nor vanish.
fn weighted_norm(coefficients: &[f64], weights: &[(f64, f64)]) -> f64 {
    let scale = coefficients.iter().fold(f64::MIN_POSITIVE, |most, c| most.max(c.abs()));
    let inverse = scale.recip();
    let terms =
        coefficients.iter().zip(weights).map(|(c, (value, slope))| (value + slope) * (c * inverse).powi(2));
    scale * terms.sum::<f64>().sqrt()
}

/// `count` points spread over the domain, as `[point][axis]`, and the measure that each stands for.
pub(super) fn sample_points(space: &RawSpace, count: usize) -> (Vec<f64>, Vec<f64>) {
    let mut points = sample::points(&vec![(0.0, 1.0); space.dim()], count).concat();
    let measures = space.spread(&mut points);
    (points, measures)
}

/// The maximum of a function with these values at such points, or else its L2 norm.
pub(super) fn sampled_norm(norm: Norm, measures: &[f64], values: &[f64]) -> f64 {
    if norm == Norm::Max {
        return values.iter().fold(0.0, |most, value| value.abs().max(most));
    }
    let count = values.len() as f64;
    values
        .iter()
        .zip(measures)
        .fold(0.0, |total, (value, measure)| norm.combine(total, value * (measure / count).sqrt()))
}

/// `wanted`, or fewer where a value is costly: a continuous family has `2ᴰ` cells of level 0 over each point.
pub(super) fn affordable_samples(space: &RawSpace, wanted: usize) -> usize {
    let visits: usize = space.grid().roots().iter().product();
    (wanted * CHEAP_VISITS / visits).clamp(LEAST_SAMPLES, wanted)
}
