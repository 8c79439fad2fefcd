//! A field on fewer axes: the others are integrated over, or fixed.

use super::{Field, eval::Functional};
use crate::{
    Error, Result,
    basis::{Basis, Factor, Node, load_vector},
    error::check_length,
    function::{Expr, Function, sample},
    grid::Grid,
    space::{RawSpace, Space, Term},
};
use std::{fmt, marker::PhantomData, ops::Range, sync::Arc};

/// The relative error allowed in a weight that is no sum of products.
const WEIGHT_TOLERANCE: f64 = 1e-10;

/// Takes a cell, and the values there of the functional of each axis that has one.
type Visitor<'a> = dyn FnMut(usize, &[Option<&[f64]>]) + 'a;

/// The map from a field to its [`moment`](Field::moment) on `E` of its axes. Build it once, apply it often.
///
/// ```
/// use hypercross::{field::Moment, prelude::*};
///
/// let space = Space::<Alpert<2>, 2>::sparse(3)?;
/// let current = Moment::new(&space, [0], &function!(|[_x, v]| v))?;
/// let f = space.project(&function!(|[x, v]| x * v))?;
/// assert!((current.apply(f.coefficients())?.eval([0.6])? - 0.2).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Moment<B: Basis, const D: usize, const E: usize> {
    raw: Arc<RawMoment>,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const D: usize, const E: usize> Moment<B, D, E> {
    /// For fields in `space`, and `∫ weight · field` over all axes but `kept`, which are in rising order.
    ///
    /// # Errors
    /// If the axes are not so, or the weight depends on a kept one.
    pub fn new(space: &Space<B, D>, kept: [usize; E], weight: &Function<D>) -> Result<Self> {
        Ok(Self { raw: Arc::new(RawMoment::new(space.raw(), &kept, weight.expr()?)?), basis: PhantomData })
    }

    /// The space of the results.
    pub fn space(&self) -> Space<B, E> {
        Space::from_raw(self.raw.lower.clone())
    }

    /// The moment of the field with the coefficients `input`.
    pub fn apply(&self, input: &[f64]) -> Result<Field<B, E>> {
        self.raw.space.ranks().agree(check_length("the input", self.raw.space.len(), input.len()))?;
        Field::new(self.space(), self.raw.apply(input))
    }
}

impl<B: Basis, const D: usize, const E: usize> Clone for Moment<B, D, E> {
    fn clone(&self) -> Self {
        Self { raw: self.raw.clone(), basis: PhantomData }
    }
}

impl<B: Basis, const D: usize, const E: usize> fmt::Debug for Moment<B, D, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Moment(from {:?} to {:?})", self.raw.space, self.raw.lower)
    }
}

/// A [`Moment`] without its types.
pub(crate) struct RawMoment {
    space: Arc<RawSpace>,
    /// On the kept axes, whole on every rank.
    lower: Arc<RawSpace>,
    /// A scale, and a functional for each axis that is not kept.
    products: Vec<(f64, Vec<Option<Functional>>)>,
}

impl RawMoment {
    /// `kept` is ascending, and `weight` uses none of those axes.
    pub(crate) fn new(space: &Arc<RawSpace>, kept: &[usize], weight: &Expr) -> Result<Self> {
        let lower = space.on_axes(kept)?;
        let weight =
            kept.iter().try_fold(weight.clone(), |weight, &axis| without_axis(weight, axis, space))?;
        let functional = |(axis, factor): (usize, &Factor)| {
            let line = space.line(axis);
            (!kept.contains(&axis))
                .then(|| Ok(Functional::sparse(&line.nodes, &load_vector(factor, line)?)))
                .transpose()
        };
        let product = |term: Term| {
            Ok((term.scale, term.factors.iter().enumerate().map(functional).collect::<Result<_>>()?))
        };
        let products = weight.approximate(&space.all_bounds(), WEIGHT_TOLERANCE)?;
        let products = products.iter().map(Term::weighted_mass).map(product).collect::<Result<_>>()?;
        Ok(Self { space: space.clone(), lower, products })
    }

    /// The moment of a point mass: the field with the other axes fixed at their coordinates in `point`.
    pub(crate) fn at(space: &Arc<RawSpace>, kept: &[usize], point: &[f64]) -> Result<Self> {
        let functional = |(axis, &x): (usize, &f64)| {
            if kept.contains(&axis) {
                return Ok(None);
            }
            let mut functional = Functional::default();
            functional.set_to_point(space, axis, space.unit_coordinate(axis, x)?, 0);
            Ok(Some(functional))
        };
        let products = vec![(1.0, point.iter().enumerate().map(functional).collect::<Result<_>>()?)];
        Ok(Self { space: space.clone(), lower: space.on_axes(kept)?, products })
    }

    /// The space of the result.
    pub(crate) fn lower(&self) -> &Arc<RawSpace> {
        &self.lower
    }

    pub(crate) fn apply(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut moment = vec![0.0; self.lower.len()];
        for (scale, functionals) in &self.products {
            let mut add = |cell: usize, chosen: &[Option<&[f64]>]| {
                let kept: Vec<Node> = self
                    .space
                    .grid()
                    .cell(cell)
                    .iter()
                    .zip(chosen)
                    .filter(|(_, values)| values.is_none())
                    .map(|(&node, _)| node)
                    .collect();
                let target = self.lower.grid().find(&kept).and_then(|cell| self.lower.entries(cell));
                let Some((from, to)) = self.space.entries(cell).zip(target) else { return };
                let block = contracted(&coefficients[from], self.space.modes(), chosen);
                moment[to].iter_mut().zip(block).for_each(|(sum, value)| *sum += scale * value);
            };
            self.visit(self.space.owned(), functionals, &mut Vec::new(), &mut add);
        }
        self.space.ranks().sum_each_for("moment", &mut moment);
        moment
    }

    /// Visits the cells on which every functional is non-zero, with the functionals' values there.
    fn visit<'a>(
        &self,
        cells: Range<usize>,
        functionals: &'a [Option<Functional>],
        chosen: &mut Vec<Option<&'a [f64]>>,
        add: &mut Visitor<'_>,
    ) {
        let (axis, grid) = (chosen.len(), self.space.grid());
        let groups: Vec<_> = match functionals.get(axis) {
            None => return add(cells.start, chosen),
            Some(None) => grid.groups(cells, axis).map(|(_, group)| (group, None)).collect(),
            Some(Some(functional)) => functional
                .iter()
                .map(|(node, values)| (grid.narrow(cells.clone(), axis, node), Some(values)))
                .collect(),
        };
        for (group, values) in groups.into_iter().filter(|(group, _)| !group.is_empty()) {
            chosen.push(values);
            self.visit(group, functionals, chosen, add);
            chosen.pop();
        }
    }
}

impl RawSpace {
    /// The space of the functions of the `kept` axes alone, whole on every rank.
    pub(crate) fn on_axes(&self, kept: &[usize]) -> Result<Arc<Self>> {
        if !kept.is_sorted_by(|a, b| a < b) || kept.last().is_none_or(|&last| last >= self.dim()) {
            let remedy = format!("give distinct axes below {}, in rising order", self.dim());
            return Err(Error::invalid("the list of kept axes", kept, remedy));
        }
        self.on_axes_with(kept, self.grid().on_axes(kept))
    }

    /// The families and the box of the `kept` axes, on a `grid` of those.
    pub(super) fn on_axes_with(&self, kept: &[usize], grid: Grid) -> Result<Arc<Self>> {
        let axes: Vec<_> = kept.iter().map(|&axis| self.axes()[axis]).collect();
        let families = kept.iter().map(|&axis| self.families()[axis].clone()).collect();
        Self::on_grid(families, &axes, Arc::new(grid), self.limit())
    }
}

/// `weight`, freed of an axis that it must not vary along. A closure takes every axis, so only samples can tell.
fn without_axis(weight: Expr, axis: usize, space: &RawSpace) -> Result<Expr> {
    if !weight.depends_on(axis) {
        return Ok(weight);
    }
    let (lower, upper) = space.bounds(axis);
    let fixed = weight.substitute(axis, lower.midpoint(upper));
    let differs =
        |x: &Vec<f64>| (weight.eval(x) - fixed.eval(x)).abs() > WEIGHT_TOLERANCE * fixed.eval(x).abs();
    if sample::points(&space.all_bounds(), 1024).iter().any(differs) {
        return Err(Error::unsupported(
            format!("a weight that depends on the kept axis {axis}"),
            "multiply the result by that factor instead, or take `weighted_integral` for a single number",
        ));
    }
    Ok(fixed)
}

/// `block`, summed against the given values along their axes.
fn contracted(block: &[f64], modes: &[usize], values: &[Option<&[f64]>]) -> Vec<f64> {
    let (mut block, mut inner) = (block.to_vec(), 1);
    for (values, &modes) in values.iter().zip(modes).rev() {
        let Some(values) = values else {
            inner *= modes;
            continue;
        };
        let entry = |i: usize| {
            values
                .iter()
                .enumerate()
                .map(|(mode, value)| value * block[(i / inner * modes + mode) * inner + i % inner])
                .sum()
        };
        block = (0..block.len() / modes).map(entry).collect();
    }
    block
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// `∫ weight · field` over all axes but `kept`, as a field on those, which are in rising order. The weight
    /// depends on the integrated axes only. To take it of many fields, build a [`Moment`].
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let f = Space::<Alpert<2>, 2>::sparse(3)?.project(&Function::from_fn(|[x, v]| x * v))?;
    /// let momentum = f.moment([0], &Function::from_fn(|[_, v]| v))?;
    /// assert!((momentum.eval([0.6])? - 0.2).abs() < 1e-9);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn moment<const E: usize>(&self, kept: [usize; E], weight: &Function<D>) -> Result<Field<B, E>> {
        Moment::new(&self.space, kept, weight)?.apply(&self.coefficients)
    }

    /// The integral over all axes but `kept`: the [`moment`](Field::moment) with weight 1.
    pub fn marginal<const E: usize>(&self, kept: [usize; E]) -> Result<Field<B, E>> {
        self.moment(kept, &Function::from_expr(Ok(Expr::constant(1.0))))
    }

    /// The field on the axes `kept`, which are in rising order, with the others fixed at their coordinates in
    /// `through`. It is exact, and has the conventions of [`eval`](Field::eval).
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let u = Space::<Alpert<1>, 3>::sparse(2)?.project(&function!(|[x, y, z]| x * y + z))?;
    /// let face = u.restrict([1, 2], [1.0, 0.0, 0.0])?; // y + z
    /// assert!((face.integral() - 1.0).abs() < 1e-12);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn restrict<const E: usize>(&self, kept: [usize; E], through: [f64; D]) -> Result<Field<B, E>> {
        let restriction = RawMoment::at(self.space.raw(), &kept, &through)?;
        Field::new(Space::from_raw(restriction.lower.clone()), restriction.apply(&self.coefficients))
    }
}
