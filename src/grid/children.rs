//! The cells that refinement tries after a given one.

use super::{Grid, padded};
use crate::{
    MAX_DIM,
    basis::{Family, Node},
};

/// The children of `cell` within the levels `caps`, padded with roots.
///
/// On spectral axes they are the cells of one or two degrees more in all. Symmetry often makes every other degree
/// vanish, and the next alone would then show nothing.
pub(crate) fn children(cell: &[Node], families: &[Family], caps: &[u32]) -> Vec<[Node; MAX_DIM]> {
    let below = |cell: [Node; MAX_DIM], axis: usize| {
        let nodes = cell[axis].children(families[axis].is_spectral());
        nodes.filter(move |node| node.level() <= caps[axis]).map(move |node| {
            let mut child = cell;
            child[axis] = node;
            child
        })
    };
    let spectral_from = |first: usize| (first..cell.len()).filter(|&axis| families[axis].is_spectral());
    let mut children = Vec::new();
    for (axis, family) in families.iter().enumerate() {
        for child in below(padded(cell), axis) {
            children.push(child);
            if family.is_spectral() {
                children.extend(spectral_from(axis).flat_map(|second| below(child, second)));
            }
        }
    }
    children
}

impl Grid {
    /// Whether `cell` holds a detail along some axis, and lacks a child there that the full grid of these `depths` has.
    pub(crate) fn is_on_frontier(&self, cell: &[Node], families: &[Family], depths: &[u32]) -> bool {
        let cap = |(node, &depth): (&Node, &u32)| if node.level() > 0 { depth } else { 0 };
        let caps: Vec<u32> = cell.iter().zip(depths).map(cap).collect();
        children(cell, families, &caps).iter().any(|child| self.find(&child[..cell.len()]).is_none())
    }

    /// Its cells and the children that it lacks along the axes whose family `is_refined`, as `[cell][axis]`.
    pub(crate) fn with_children_along(
        &self,
        families: &[Family],
        is_refined: fn(&Family) -> bool,
    ) -> Vec<Node> {
        let caps: Vec<u32> =
            families.iter().map(|family| if is_refined(family) { u32::MAX } else { 0 }).collect();
        let mut cells = Vec::new();
        for cell in self.cells() {
            cells.extend_from_slice(cell);
            let children = children(cell, families, &caps);
            let children = children.iter().map(|child| &child[..cell.len()]);
            cells.extend(children.filter(|child| self.find(child).is_none()).flatten());
        }
        cells
    }
}
