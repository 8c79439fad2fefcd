//! Which cells to keep, and which to try next.

use super::Sizes;
use crate::{
    MAX_DIM,
    basis::{Node, Side},
    grid::children,
};

/// A cell this much smaller than the largest is rounding.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The cells of a grid, split into those that matter and a tail that does not.
pub(super) struct Marks<'a> {
    sizes: &'a Sizes<'a>,
    /// The cells outside the tail, with their ancestors.
    pub(super) kept: Vec<bool>,
    /// The kept cells that lack a child, largest first.
    pub(super) open: Vec<usize>,
    threshold: f64,
    caps: Vec<u32>,
}

impl<'a> Marks<'a> {
    /// The tail is the smallest cells, as many as add up to `allowance`.
    pub(super) fn new(sizes: &'a Sizes<'a>, allowance: f64) -> Self {
        let (grid, norm) = (sizes.space.grid(), sizes.settings.norm());
        let mut ascending = sizes.cells.clone();
        ascending.sort_by(f64::total_cmp);
        let (mut tail, noise) = (0.0, ROUNDING * ascending.last().unwrap_or(&0.0));
        let threshold = ascending.into_iter().find(|&size| {
            tail = norm.combine(tail, size);
            tail > allowance && size > noise
        });
        // Cells that are equal by symmetry stay together.
        let threshold = threshold.map_or(f64::INFINITY, |size| size * (1.0 - 1e-6));
        let mut kept: Vec<bool> = sizes.cells.iter().map(|&size| size >= threshold).collect();
        kept[0] = true;
        let mut pending: Vec<usize> = (0..kept.len()).filter(|&index| kept[index]).collect();
        while let Some(index) = pending.pop() {
            let cell = grid.cell(index);
            for (axis, node) in cell.iter().enumerate() {
                let other_root = || Node::at(0, grid.roots()[axis] as u32 - 1 - node.index());
                let above = replaced(cell, axis, node.parent().unwrap_or_else(other_root));
                pending.extend(
                    grid.find(&above[..cell.len()]).filter(|&i| !std::mem::replace(&mut kept[i], true)),
                );
            }
        }
        let mut marks =
            Self { sizes, kept, open: Vec::new(), threshold, caps: sizes.settings.caps(sizes.space) };
        let is_open = |&index: &usize| marks.kept[index] && marks.missing_children(index).next().is_some();
        marks.open = (0..grid.len()).filter(is_open).collect();
        marks.open.sort_by(|&a, &b| sizes.cells[b].total_cmp(&sizes.cells[a]));
        marks
    }

    /// The size of the cells that matter and lack a child. It stands for that of the children.
    pub(super) fn unexplored(&self) -> f64 {
        let norm = self.sizes.settings.norm();
        self.open.iter().fold(0.0, |sum, &index| norm.combine(sum, self.sizes.cells[index]))
    }

    /// The same for those at the level cap. An axis that is capped at level 0 is left to the check of the data.
    pub(super) fn capped(&self) -> f64 {
        let (grid, caps) = (self.sizes.space.grid(), &self.caps);
        // By symmetry the last degree may vanish, so the one before it counts too.
        let is_capped =
            |(node, &cap): (&Node, &u32)| cap > 0 && node.level() + u32::from(node.is_degree()) >= cap;
        self.sizes.sum(|index| self.kept[index] && grid.cell(index).iter().zip(caps).any(is_capped))
    }

    /// The size of the tail.
    pub(super) fn tail(&self) -> f64 {
        self.sizes.sum(|index| !self.kept[index])
    }

    /// The kept cells, as `[cell][axis]`.
    pub(super) fn kept_cells(&self) -> Vec<Node> {
        let cells = self.sizes.space.cells().zip(&self.kept);
        cells.filter(|(_, kept)| **kept).flat_map(|(cell, _)| cell).copied().collect()
    }

    /// The children that the grid lacks of the `count` largest open cells.
    pub(super) fn new_children(&self, count: usize) -> Vec<Node> {
        let children = self.open.iter().take(count).flat_map(|&index| self.missing_children(index));
        children.flat_map(|cell| cell.into_iter().take(self.sizes.space.dim())).collect()
    }

    /// The grid for a function that moves: the cells that matter, with their children and their neighbours.
    pub(super) fn with_margin(&self) -> Vec<Node> {
        let (space, mut cells) = (self.sizes.space, self.kept_cells());
        for (index, cell) in space.cells().enumerate().filter(|&(index, _)| self.kept[index]) {
            children(cell, space.families(), &self.caps)
                .iter()
                .for_each(|child| cells.extend(&child[..cell.len()]));
            if self.sizes.cells[index] < self.threshold {
                continue;
            }
            for (axis, node) in cell.iter().enumerate() {
                for next in
                    Side::BOTH.into_iter().filter_map(|side| node.neighbour(side, space.is_periodic(axis)))
                {
                    cells.extend(&replaced(cell, axis, next)[..cell.len()]);
                }
            }
        }
        cells
    }

    fn missing_children(&self, index: usize) -> impl Iterator<Item = [Node; MAX_DIM]> {
        let grid = self.sizes.space.grid();
        children(grid.cell(index), self.sizes.space.families(), &self.caps)
            .into_iter()
            .filter(|child| grid.find(&child[..grid.dim()]).is_none())
    }
}

/// `cell` with `node` on `axis`, padded with roots.
fn replaced(cell: &[Node], axis: usize, node: Node) -> [Node; MAX_DIM] {
    std::array::from_fn(|i| if i == axis { node } else { cell.get(i).copied().unwrap_or(Node::ROOT) })
}
