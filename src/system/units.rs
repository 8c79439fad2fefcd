//! Scales for the equations and the unknowns of a system, which take their units out of every norm and pivot.

use super::{Blocks, Layout};
use crate::{LinearMap, Result, operator::Operator, ranks::Ranks, solve::vector::scale};
use std::cell::RefCell;

/// Enough for the logarithms of the scales to settle from any start.
const SWEEPS: usize = 200;

/// With its row and its column multiplied by these, each block is as near to size 1 as all can be together: least
/// squares on the logarithms (Curtis and Reid, IMA J. Appl. Math. 10, 1972). The scaled blocks are then the same in
/// any units, which equal maxima in all rows and columns would not give a saddle point.
#[derive(Clone)]
pub(super) struct Units {
    pub(super) rows: Vec<f64>,
    pub(super) columns: Vec<f64>,
}

impl Units {
    pub(super) fn new(blocks: &Blocks) -> Self {
        let count = blocks.layout().count();
        let sizes = blocks
            .iter()
            .filter(|_| count > 1)
            .map(|(row, column, block)| ([row, column], size(block).log2()));
        let sizes: Vec<_> = sizes.filter(|(_, size)| size.is_finite()).collect();
        let mut logarithms = [vec![0.0; count], vec![0.0; count]];
        for side in (0..2).cycle().take(if count > 1 { 2 * SWEEPS } else { 0 }) {
            let mut sums = vec![(0.0, 0.0f64); count];
            for (place, size) in &sizes {
                let (sum, terms) = &mut sums[place[side]];
                *sum -= size + logarithms[1 - side][place[1 - side]];
                *terms += 1.0;
            }
            logarithms[side] = sums.into_iter().map(|(sum, terms)| sum / terms.max(1.0)).collect();
        }
        let [rows, columns] = logarithms.map(|side| side.into_iter().map(|log| log.round().exp2()).collect());
        Self { rows, columns }
    }

    /// Divides the equations of some coupled `unknowns` by `size`, and leaves their scaled blocks as they are.
    pub(super) fn normalise(&mut self, unknowns: &[usize], size: f64) {
        let power = if size.is_normal() { size.log2().round().exp2() } else { 1.0 };
        for &unknown in unknowns {
            self.rows[unknown] /= power;
            self.columns[unknown] *= power;
        }
    }
}

/// About the largest entry of an operator.
fn size(operator: &Operator) -> f64 {
    let of_terms = operator.terms().iter().map(|term| {
        let factors = term.factors().iter().enumerate();
        term.scale().abs()
            * factors.map(|(axis, factor)| factor.size_on(operator.trial().line(axis))).product::<f64>()
    });
    of_terms
        .chain(operator.chains().map(|(scale, outer, inner)| scale.abs() * size(outer) * size(inner)))
        .sum()
}

impl Layout {
    /// Multiplies each unknown's part of `vector` by its scale to the `power` 1 or −1.
    pub(super) fn rescale(&self, scales: &[f64], power: i32, vector: &mut [f64]) {
        (0..self.count())
            .for_each(|unknown| scale(scales[unknown].powi(power), &mut vector[self.range(unknown)]));
    }
}

/// A map between two scalings.
pub(super) struct Scaled<'a> {
    map: &'a dyn LinearMap,
    layout: &'a Layout,
    /// Of the input and of the output.
    scales: [&'a [f64]; 2],
    power: i32,
    input: RefCell<Vec<f64>>,
}

impl<'a> Scaled<'a> {
    /// R A C and C⁻¹ B R⁻¹, for a `matrix` A and its `inverse` B.
    pub(super) fn pair(
        matrix: &'a dyn LinearMap,
        inverse: &'a dyn LinearMap,
        layout: &'a Layout,
        units: &'a Units,
    ) -> [Self; 2] {
        let Units { rows, columns } = units;
        [
            Self { map: matrix, layout, scales: [columns, rows], power: 1, input: RefCell::default() },
            Self { map: inverse, layout, scales: [rows, columns], power: -1, input: RefCell::default() },
        ]
    }
}

impl LinearMap for Scaled<'_> {
    fn size(&self) -> usize {
        self.map.size()
    }

    fn apply(&self, input: &[f64], output: &mut [f64]) -> Result<()> {
        let mut scaled = self.input.borrow_mut();
        input.clone_into(&mut scaled);
        self.layout.rescale(self.scales[0], self.power, &mut scaled);
        self.map.apply(&scaled, output)?;
        self.layout.rescale(self.scales[1], self.power, output);
        Ok(())
    }

    fn ranks(&self) -> Ranks {
        self.map.ranks()
    }
}
