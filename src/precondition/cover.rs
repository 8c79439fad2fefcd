//! The products of trees that cover a grid.
//!
//! A grid has no single-scale basis, but a product of one tree of nodes for each axis has. On a regular grid the
//! largest such products are its largest full subgrids.

use crate::{basis::Node, grid::Grid};
use std::collections::{BTreeMap, BTreeSet};

/// For each axis some nodes, ascending and with their ancestors.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Subgrid(Vec<Vec<Node>>);

impl Subgrid {
    pub(crate) fn nodes(&self, axis: usize) -> &[Node] {
        &self.0[axis]
    }

    /// The number of nodes of each axis.
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.0.iter().map(Vec::len).collect()
    }

    /// The index in `grid` of each of its cells, the last axis fastest.
    pub(crate) fn cells(&self, grid: &Grid) -> Vec<usize> {
        let mut ranges: Vec<_> = std::iter::once(0..grid.len()).collect();
        for (axis, nodes) in self.0.iter().enumerate() {
            let narrowed = |range: std::ops::Range<usize>| {
                nodes.iter().map(move |&node| grid.narrow(range.clone(), axis, node))
            };
            ranges = ranges.into_iter().flat_map(narrowed).collect();
        }
        ranges.into_iter().map(|range| range.start).collect()
    }

    fn intersection(&self, other: &Self) -> Self {
        let common = |(own, others): (&Vec<Node>, &Vec<Node>)| {
            let (short, long) = if own.len() < others.len() { (own, others) } else { (others, own) };
            short.iter().copied().filter(|node| long.binary_search(node).is_ok()).collect()
        };
        Self(self.0.iter().zip(&other.0).map(common).collect())
    }

    /// The grid itself, if it is a product.
    pub(crate) fn whole(grid: &Grid) -> Option<Self> {
        let count = (0..grid.dim()).try_fold(1usize, |count, axis| count.checked_mul(grid.nodes(axis).len()));
        (count == Some(grid.len()))
            .then(|| Self((0..grid.dim()).map(|axis| grid.nodes(axis).to_vec()).collect()))
    }

    /// Subgrids that together hold every cell of `grid`, in the order of their depths; if `most` suffice.
    pub(crate) fn cover(grid: &Grid, most: usize) -> Option<Vec<Self>> {
        let mut seeds: Vec<usize> = (0..grid.len()).collect();
        seeds.sort_by_cached_key(|&cell| {
            std::cmp::Reverse(grid.cell(cell).iter().map(|node| node.level()).sum::<u32>())
        });
        let mut is_covered = vec![false; grid.len()];
        let mut cover = Vec::new();
        for seed in seeds {
            if !is_covered[seed] {
                let subgrid = Self::around(grid, grid.cell(seed));
                subgrid.cells(grid).into_iter().for_each(|cell| is_covered[cell] = true);
                cover.push(subgrid);
            }
            if cover.len() > most {
                return None;
            }
        }
        cover.sort_by_cached_key(|subgrid| {
            subgrid.0.iter().map(|nodes| nodes[nodes.len() - 1].level()).collect::<Vec<_>>()
        });
        Some(cover)
    }

    /// Grows from `seed` and its ancestors, the nearest nodes first, to none that is finer than the seed.
    fn around(grid: &Grid, seed: &[Node]) -> Self {
        let within = |axis: usize| {
            let nodes = grid.nodes(axis);
            &nodes[..nodes.partition_point(|node| node.level() <= seed[axis].level())]
        };
        if grid.is_regular() {
            return Self((0..grid.dim()).map(|axis| within(axis).to_vec()).collect());
        }
        let mut trees: Vec<BTreeSet<Node>> = Vec::new();
        let mut candidates = Vec::new();
        for (axis, &own) in seed.iter().enumerate() {
            let roots = within(axis).iter().copied().take(grid.roots()[axis]);
            trees.push(std::iter::successors(Some(own), |node| node.parent()).chain(roots).collect());
            let centre = own.support();
            let gap = |node: Node| {
                (node.support().start - centre.end).max(centre.start - node.support().end).max(0.0)
            };
            let others = within(axis).iter().filter(|node| !trees[axis].contains(node));
            candidates
                .extend(others.map(|&node| ((gap(node) / (centre.end - centre.start)) as u32, node, axis)));
        }
        candidates.sort_unstable();
        // The grid is closed, so it holds a product if it holds the product of the nodes without children.
        let mut tips: Vec<Vec<Node>> = seed.iter().map(|&node| vec![node]).collect();
        for (_, node, axis) in candidates {
            let Some(parent) = node.parent().filter(|parent| trees[axis].contains(parent)) else { continue };
            let mut own = std::mem::replace(&mut tips[axis], vec![node]);
            if holds(grid, 0..grid.len(), &tips) {
                own.retain(|&tip| tip != parent);
                own.push(node);
                trees[axis].insert(node);
            }
            tips[axis] = own;
        }
        Self(trees.into_iter().map(Vec::from_iter).collect())
    }
}

/// Whether the cells in `range` have every combination of `nodes` on the last axes.
fn holds(grid: &Grid, range: std::ops::Range<usize>, nodes: &[Vec<Node>]) -> bool {
    let axis = grid.dim() - nodes.len();
    let Some((first, rest)) = nodes.split_first().filter(|_| !range.is_empty()) else {
        return !range.is_empty();
    };
    first.iter().all(|&node| holds(grid, grid.narrow(range.clone(), axis, node), rest))
}

/// Subgrids and their intersections, with weights that count each cell of their union once: the combination
/// technique (Griebel, Schneider and Zenger, 1992), by inclusion and exclusion.
pub(crate) fn combination(subgrids: &[Subgrid]) -> Vec<(Subgrid, f64)> {
    let mut weights: BTreeMap<Subgrid, i32> = BTreeMap::new();
    for subgrid in subgrids {
        let shared: Vec<_> =
            weights.iter().map(|(known, weight)| (known.intersection(subgrid), -weight)).collect();
        for (subgrid, weight) in shared.into_iter().chain([(subgrid.clone(), 1)]) {
            *weights.entry(subgrid).or_default() += weight;
        }
        weights.retain(|_, weight| *weight != 0);
    }
    weights.into_iter().map(|(subgrid, weight)| (subgrid, f64::from(weight))).collect()
}
