//! A field on some of the axes as a coefficient that may change at every apply.

use super::Field;
use crate::{
    Error, Result,
    basis::{Basis, Factor, Node, Stage, Tabulated, dehierarchise, hierarchise, sample_at_sites},
    error::check_length,
    kernel::{Plan, Planner, Write},
    solve::vector::zeros,
    space::{RawSpace, Space},
};
use rayon::prelude::*;
use std::{fmt, marker::PhantomData, sync::Arc};

/// Multiplies fields by a field on `E` of their axes, such as a force that depends on position alone.
///
/// The product is interpolated along those axes and is exact along the others. Nothing is rebuilt when the
/// coefficient changes. Apply an [`Operator`](crate::operator::Operator) to the product for its derivatives.
///
/// ```
/// use hypercross::{field::Multiplier, prelude::*};
///
/// let space = Space::<Alpert<2>, 2>::sparse(3)?;
/// let multiplier = Multiplier::new(&space, [0])?;
/// let f = space.project(&function!(|[x, v]| x * v))?;
/// let mut product = vec![0.0; space.dofs()];
/// multiplier.apply(&f.marginal([0])?, f.coefficients(), &mut product)?;
/// assert!((Field::new(space, product)?.eval([0.6, 0.5])? - 0.09).abs() < 1e-12);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Multiplier<B: Basis, const D: usize, const E: usize> {
    raw: Arc<RawMultiplier>,
    basis: PhantomData<fn() -> B>,
}

impl<B: Basis, const D: usize, const E: usize> Multiplier<B, D, E> {
    /// For fields in `space` and coefficients on its `axes`, which are in rising order.
    pub fn new(space: &Space<B, D>, axes: [usize; E]) -> Result<Self> {
        Ok(Self { raw: Arc::new(RawMultiplier::new(space.raw(), &axes)?), basis: PhantomData })
    }

    /// The space of the coefficients. It is that of every [`Moment`](super::Moment) on the same axes.
    pub fn space(&self) -> Space<B, E> {
        Space::from_raw(self.raw.lower().clone())
    }

    /// Overwrites `output` with the coefficients of the product of `coefficient` and the field `input`.
    pub fn apply(&self, coefficient: &Field<B, E>, input: &[f64], output: &mut [f64]) -> Result<()> {
        let (found, expected) = (coefficient.space().raw(), self.raw.lower());
        if found != expected {
            let problem = format!("the coefficient is in {found:?}; `transfer` it to {expected:?}");
            return Err(Error::mismatch(problem));
        }
        check_length("the input", self.raw.len(), input.len())?;
        check_length("the output", self.raw.len(), output.len())?;
        let factor = self.raw.lower_values(coefficient.coefficients())?;
        self.raw.multiply(&factor, &self.raw.values(input)?, output)
    }
}

impl<B: Basis, const D: usize, const E: usize> Clone for Multiplier<B, D, E> {
    fn clone(&self) -> Self {
        Self { raw: self.raw.clone(), basis: PhantomData }
    }
}

impl<B: Basis, const D: usize, const E: usize> fmt::Debug for Multiplier<B, D, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Multiplier(by fields in {:?})", self.raw.lower())
    }
}

/// A [`Multiplier`] without its types, in steps that several products can share.
pub(crate) struct RawMultiplier {
    lower: Arc<RawSpace>,
    /// To values at the points along the coefficient's axes, and back.
    transforms: [Plan; 2],
    lower_values: Plan,
    /// The first entry of the lower cell under each cell.
    cells: Vec<usize>,
    /// The entry of a lower block under each entry of a block.
    modes: Vec<usize>,
}

impl RawMultiplier {
    pub(crate) fn new(space: &Arc<RawSpace>, axes: &[usize]) -> Result<Self> {
        let lower = space.on_axes(axes)?;
        let under = |cell: &[Node]| {
            let kept: Vec<Node> = axes.iter().map(|&axis| cell[axis]).collect();
            lower.grid().find(&kept).map(|index| index * lower.block())
        };
        let cells = space.cells().map(under).collect::<Option<_>>();
        let cells = cells.ok_or_else(|| Error::mismatch(format!("{space:?} lacks an ancestor")))?;
        let count = space.family().modes;
        let under = |entry| {
            let modes = space.modes_of(entry);
            axes.iter().fold(0, |index, &axis| index * count + modes[axis])
        };
        let [lower_values, _] = transforms(&lower, &(0..axes.len()).collect::<Vec<_>>())?;
        let modes = (0..space.block()).map(under).collect();
        Ok(Self { transforms: transforms(space, axes)?, lower, lower_values, cells, modes })
    }

    fn lower(&self) -> &Arc<RawSpace> {
        &self.lower
    }

    fn len(&self) -> usize {
        self.cells.len() * self.modes.len()
    }

    /// A coefficient at its points.
    pub(crate) fn lower_values(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        self.lower_values.map(coefficients)
    }

    /// A field at the points along the coefficient's axes.
    pub(crate) fn values(&self, coefficients: &[f64]) -> Result<Vec<f64>> {
        self.transforms[0].map(coefficients)
    }

    /// The coefficients of the product of [`lower_values`](Self::lower_values) and [`values`](Self::values).
    pub(crate) fn multiply(&self, factor: &[f64], values: &[f64], output: &mut [f64]) -> Result<()> {
        let (mut product, block) = (zeros(values.len()), self.modes.len());
        let blocks = product.par_chunks_mut(block).zip(values.par_chunks(block)).zip(&self.cells);
        blocks.with_min_len((1_usize << 15).div_ceil(block)).for_each(|((product, values), &first)| {
            for ((product, value), mode) in product.iter_mut().zip(values).zip(&self.modes) {
                *product = value * factor[first + mode];
            }
        });
        self.transforms[1].apply(&product, output, Write::SET)
    }
}

/// From coefficients to values along `axes`, and back. A change of basis reaches only coarser levels and a
/// dehierarchisation only finer ones, so in this order the sweeps stay inside any grid.
fn transforms(space: &Arc<RawSpace>, axes: &[usize]) -> Result<[Plan; 2]> {
    let family = space.family();
    let (mut forward, mut back) = (Vec::new(), Vec::new());
    if family.interpolatory() {
        forward.extend(axes.iter().map(|&axis| (axis, dehierarchise(space.line(axis)))));
        back.extend(axes.iter().map(|&axis| (axis, hierarchise(space.line(axis)))));
    } else if family.orthonormal && !family.continuous && family.degree > 0 {
        let points = space.with_family(space.interpolatory_family(family.degree))?;
        for (place, &axis) in axes.iter().enumerate() {
            let (line, sites) = (space.line(axis), points.line(axis));
            let (sample, surplus) = (sample_at_sites(line, sites), hierarchise(sites));
            let mass = Tabulated::new(&Factor::mass(), sites, line)?;
            let project = Stage::new(mass.modes(), move |nodes| Ok(mass.whole(nodes)));
            // Each axis goes between the two halves of the one before.
            let (there, home) = match place + 1 == axes.len() {
                true => (vec![sample], vec![surplus.then(&project)]),
                false => (vec![sample.then(&surplus), dehierarchise(sites)], vec![surplus, project]),
            };
            forward.splice(place..place, there.into_iter().map(|stage| (axis, stage)));
            back.splice(place..place, home.into_iter().map(|stage| (axis, stage)));
        }
    } else {
        let what = format!("a field as a coefficient in {family:?}");
        return Err(Error::unsupported(what, "use Hat, Lagrange, or Alpert of degree 1 or more"));
    }
    let plan = |sweeps: &[(usize, Stage)]| {
        let mut planner = Planner::new(space.fibres(), [space.modes(); 2]);
        planner.add_sequence(1.0, sweeps).map(|()| planner.finish())
    };
    Ok([plan(&forward)?, plan(&back)?])
}
