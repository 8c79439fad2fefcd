//! A space on some axes of another, and the way back from it.

use crate::{
    MAX_DIM, Result,
    basis::{Factor, Family, Interval, Node, Side, load_vector},
    grid::Grid,
    space::{RawSpace, Term},
};
use std::sync::Arc;

/// A section with few points gets at most this many more levels.
const MOST_LEVELS: usize = 4;

/// The cells of a space on some of its axes, and perhaps finer ones. It is whole on every rank.
pub(super) struct Section {
    pub(super) space: Arc<RawSpace>,
    /// Which axes of the whole space it has, rising.
    pub(super) axes: Vec<usize>,
    /// The middle of the whole box.
    centre: [f64; MAX_DIM],
    /// The axes of the whole space.
    pub(super) dim: usize,
}

impl RawSpace {
    /// The section on `axes`, refined evenly while it has at most `cheap` points of quadrature.
    pub(super) fn section(&self, axes: &[usize], cheap: usize) -> Result<Arc<Section>> {
        self.derived_for((axes.to_vec(), cheap), || self.new_section(axes, cheap).map(Arc::new))
    }

    fn new_section(&self, axes: &[usize], cheap: usize) -> Result<Section> {
        let families: Vec<_> = axes.iter().map(|&axis| self.families()[axis].clone()).collect();
        let mut grid = self.grid().on_axes(axes);
        let block: usize = families.iter().map(|family| family.with_points(2).modes).product();
        for _ in 0..MOST_LEVELS {
            if grid.len() * block >= cheap {
                break;
            }
            let finer = grid.cells().flat_map(|cell| finer_cells(cell, &families).chain([cell.to_vec()]));
            let finer = Grid::closure(grid.roots(), &finer.flatten().collect::<Vec<_>>(), &|_| Ok(()))?;
            if finer.len() * block > cheap {
                break;
            }
            grid = finer;
        }
        let space = self.on_axes_with(axes, grid)?;
        let mut centre = [0.0; MAX_DIM];
        centre.iter_mut().zip(self.all_bounds()).for_each(|(x, (lower, upper))| *x = lower.midpoint(upper));
        Ok(Section { space, axes: axes.to_vec(), centre, dim: self.dim() })
    }
}

/// The children of `cell` along the piecewise axes. A higher degree does not help rough data.
pub(super) fn finer_cells<'a>(
    cell: &'a [Node],
    families: &'a [Family],
) -> impl Iterator<Item = Vec<Node>> + 'a {
    let axes = (0..cell.len()).filter(|&axis| !families[axis].is_spectral());
    axes.flat_map(move |axis| {
        cell[axis].children(false).map(move |child| [&cell[..axis], &[child], &cell[axis + 1..]].concat())
    })
}

/// The node of `level` whose support holds the unit coordinate `place`.
pub(super) fn node_over(place: f64, level: u32) -> Node {
    Interval::containing(level.min(Node::MAX_LEVEL) - 1, place, Side::Upper).node()
}

impl Section {
    /// The same axes with another space on them.
    pub(super) fn with_space(&self, space: Arc<RawSpace>) -> Self {
        Self { space, axes: self.axes.clone(), ..*self }
    }

    pub(super) fn points(&self) -> Result<Arc<RawSpace>> {
        self.space.quadrature_space()
    }

    /// A point of the whole box that has the coordinates `own` on the section's axes.
    pub(super) fn embedded(&self, own: &[f64]) -> [f64; MAX_DIM] {
        let mut point = self.centre;
        self.axes.iter().zip(own).for_each(|(&axis, &x)| point[axis] = x);
        point
    }

    pub(super) fn factors(&self, term: &Term) -> Vec<Factor> {
        self.axes.iter().map(|&axis| term.factors[axis].clone()).collect()
    }

    /// Adds `term` to the `load` of the `whole` space. `parts` has its integrals over the section: one vector, or one for
    /// each function of the axis `along`, which is empty where it is zero. On the other axes the data is constant.
    pub(super) fn spread(
        &self,
        whole: &RawSpace,
        term: &Term,
        along: Option<usize>,
        parts: &[Vec<f64>],
        load: &mut [f64],
    ) -> Result<()> {
        let others = (0..whole.dim()).filter(|axis| !self.axes.contains(axis) && Some(*axis) != along);
        let others = others.map(|axis| Ok((axis, load_vector(&term.factors[axis], whole.line(axis))?)));
        let others = others.collect::<Result<Vec<_>>>()?;
        let place = |modes: [usize; MAX_DIM]| {
            (self.axes.iter().fold(0, |place, &axis| place * whole.modes()[axis] + modes[axis]), modes)
        };
        let places: Vec<_> = (0..whole.block()).map(|entry| place(whole.modes_of(entry))).collect();
        let mut own = vec![Node::ROOT; self.axes.len()];
        for (cell, block) in whole.cells().zip(load.chunks_mut(whole.block())) {
            let first = |axis: usize| whole.line(axis).offset(cell[axis]);
            let vectors: Vec<_> = others
                .iter()
                .map(|(axis, vector)| (*axis, &vector[first(*axis)..][..whole.modes()[*axis]]))
                .collect();
            if vectors.iter().any(|(_, vector)| vector.iter().all(|&value| value == 0.0)) {
                continue;
            }
            own.iter_mut().zip(&self.axes).for_each(|(node, &axis)| *node = cell[axis]);
            let start = self.space.grid().find(&own).unwrap_or(0) * self.space.block();
            let parts = &parts[along.map_or(0, first)..];
            for (entry, (place, modes)) in block.iter_mut().zip(&places) {
                let Some(value) = parts[along.map_or(0, |axis| modes[axis])].get(start + place) else {
                    continue;
                };
                *entry += vectors
                    .iter()
                    .fold(term.scale * value, |product, (axis, vector)| product * vector[modes[*axis]]);
            }
        }
        Ok(())
    }
}
