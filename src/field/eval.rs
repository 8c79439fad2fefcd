//! Point values and integrals: the coefficients contracted with one short vector an axis.

use crate::{
    Result,
    basis::{Node, Side},
    ranks::Bits,
    space::RawSpace,
};
use rayon::prelude::*;
use std::ops::Range;

/// A linear functional on one axis, on the few nodes where it is not zero.
#[derive(Clone, Debug, Default)]
pub(super) struct Functional {
    /// Ascending.
    nodes: Vec<Node>,
    /// `[node][mode]`.
    values: Vec<f64>,
}

impl Functional {
    /// From its values on all of `nodes`, as `[node][mode]`.
    pub(super) fn sparse(nodes: &[Node], values: &[f64]) -> Self {
        let mut functional = Self::default();
        let modes = values.len() / nodes.len();
        nodes.iter().zip(values.chunks(modes)).for_each(|(&node, values)| functional.push(node, values));
        functional
    }

    /// Becomes the derivative of order `order` at the unit coordinate `x`.
    pub(super) fn set_to_point(&mut self, space: &RawSpace, axis: usize, x: f64, order: usize) {
        self.nodes.clear();
        self.values.clear();
        space.line(axis).visit_at(x, Side::Upper, order, |node, values| self.push(node, values));
    }

    fn push(&mut self, node: Node, values: &[f64]) {
        if values.iter().any(|&value| value != 0.0) {
            self.nodes.push(node);
            self.values.extend_from_slice(values);
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (Node, &[f64])> {
        self.nodes
            .iter()
            .copied()
            .zip(self.values.chunks((self.values.len() / self.nodes.len().max(1)).max(1)))
    }
}

/// Applies one functional an axis. It visits only the cells on which all are non-zero: one a subspace, for a point.
struct Contraction<'a> {
    space: &'a RawSpace,
    coefficients: &'a [f64],
    functionals: Vec<Functional>,
    /// `[axis]`: the Kronecker product of the values on the axes before it.
    leading: Vec<Vec<f64>>,
}

impl<'a> Contraction<'a> {
    fn new(space: &'a RawSpace, coefficients: &'a [f64]) -> Self {
        let leading =
            (0..space.dim()).map(|axis| vec![1.0; space.modes()[..axis].iter().product()]).collect();
        Self { space, coefficients, functionals: vec![Functional::default(); space.dim()], leading }
    }

    /// This rank's share.
    fn total(&mut self) -> f64 {
        sum_over(self.space, self.coefficients, self.space.owned(), &self.functionals, &mut self.leading)
    }

    fn at(&mut self, point: &[f64], derivative: Option<usize>) -> Result<f64> {
        for (axis, (functional, &x)) in self.functionals.iter_mut().zip(point).enumerate() {
            let unit = self.space.unit_coordinate(axis, x)?;
            functional.set_to_point(self.space, axis, unit, usize::from(derivative == Some(axis)));
        }
        Ok(self.total())
    }
}

/// The sum over `cells`, which agree on the axes before those of `functionals`.
fn sum_over(
    space: &RawSpace,
    coefficients: &[f64],
    mut cells: Range<usize>,
    functionals: &[Functional],
    leading: &mut [Vec<f64>],
) -> f64 {
    let (axis, mut sum) = (space.dim() - functionals.len(), 0.0);
    let (before, later) = leading.split_at_mut(1);
    for (node, values) in functionals[0].iter() {
        let group = space.grid().narrow(cells.clone(), axis, node);
        cells.start = group.end;
        if let (Some(next), false) = (later.first_mut(), group.is_empty()) {
            for (products, left) in next.chunks_exact_mut(values.len()).zip(&before[0]) {
                products.iter_mut().zip(values).for_each(|(product, right)| *product = left * right);
            }
            sum += sum_over(space, coefficients, group, &functionals[1..], later);
        } else if let Some(entries) = group.clone().next().and_then(|cell| space.entries(cell)) {
            let rows = coefficients[entries].chunks_exact(values.len()).zip(&before[0]);
            sum += rows
                .map(|(row, left)| left * row.iter().zip(values).map(|(a, b)| a * b).sum::<f64>())
                .sum::<f64>();
        }
        if cells.is_empty() {
            break;
        }
    }
    sum
}

impl RawSpace {
    pub(crate) fn eval(&self, coefficients: &[f64], point: &[f64]) -> Result<f64> {
        self.ranks().check_running()?;
        Ok(self.ranks().sum_for(Bits(point), Contraction::new(self, coefficients).at(point, None)?))
    }

    /// The values, or the derivatives along an axis, at `points`, given as `[point][axis]`.
    pub(crate) fn eval_many(
        &self,
        coefficients: &[f64],
        points: &[f64],
        derivative: Option<usize>,
    ) -> Result<Vec<f64>> {
        self.ranks().check_running()?;
        let task = |points: &[f64]| {
            let mut contraction = Contraction::new(self, coefficients);
            points
                .chunks(self.dim())
                .map(|point| contraction.at(point, derivative))
                .collect::<Result<Vec<_>>>()
        };
        // Gathered before the first error is picked, so that it is the same one every time.
        let parts: Vec<_> = points.par_chunks(64 * self.dim()).map(task).collect();
        let mut values = parts.into_iter().collect::<Result<Vec<_>>>()?.concat();
        self.ranks().sum_each_for((Bits(points), derivative), &mut values);
        Ok(values)
    }

    pub(crate) fn integral(&self, coefficients: &[f64]) -> f64 {
        let mut contraction = Contraction::new(self, coefficients);
        for (axis, functional) in contraction.functionals.iter_mut().enumerate() {
            *functional = Functional::sparse(&self.line(axis).nodes, &self.line(axis).integrals());
        }
        self.ranks().sum_for("integral", contraction.total())
    }
}
