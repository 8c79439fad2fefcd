//! The fibres of a grid along one axis, bundled by shape.

use super::{Grid, partition::Halo};
use crate::basis::Node;
use std::{cmp::Reverse, collections::HashMap, ops::Range};

/// Fibres with the same nodes: one circuit serves them all, a fibre to each SIMD lane.
#[derive(Clone, Debug)]
pub(crate) struct Bundle {
    /// Ascending.
    pub(crate) nodes: Vec<Node>,
    /// `[node][fibre]`: indices of cells.
    pub(crate) cells: Vec<u32>,
}

impl Bundle {
    /// The number of fibres.
    pub(crate) fn count(&self) -> usize {
        self.cells.len() / self.nodes.len()
    }

    /// For each fibre, the least range of indices that holds its cells.
    pub(crate) fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        let extend =
            |span: Range<usize>, cell: u32| span.start.min(cell as usize)..span.end.max(cell as usize + 1);
        (0..self.count())
            .map(move |fibre| self.fibre(fibre).fold(Range { start: usize::MAX, end: 0 }, extend))
    }

    /// The cell of one fibre at one of its nodes, which are counted from 0.
    #[inline(always)]
    pub(crate) fn cell(&self, fibre: usize, node: usize) -> u32 {
        self.cells[node * self.count() + fibre]
    }

    /// The cells of one fibre, ascending.
    pub(crate) fn fibre(&self, index: usize) -> impl Iterator<Item = u32> {
        self.cells[index..].iter().step_by(self.count()).copied()
    }
}

/// Disjoint fibres along one axis, the longest first.
#[derive(Clone, Debug)]
pub(crate) struct Fibres {
    bundles: Vec<Bundle>,
    /// The length of a vector on this rank, in cells. No index occurs twice in the bundles.
    cells: usize,
    uniform: bool,
    covers_all: bool,
    /// Where some fibre crosses ranks.
    halo: Option<Halo>,
}

impl Fibres {
    pub(super) fn new(grid: &Grid, axis: usize) -> Self {
        let (mut shapes, mut nodes) = (Shapes::default(), Vec::new());
        visit_fibres(grid, axis, |fibre| {
            nodes.clear();
            nodes.extend(fibre.iter().map(|&cell| grid.cell(cell as usize)[axis]));
            shapes.add(&nodes, fibre.iter().copied());
        });
        let bundles = shapes.bundles();
        Self { uniform: bundles.len() == 1, bundles, cells: grid.len(), covers_all: true, halo: None }
    }

    /// Each of a vector's `cells` as a fibre of its own.
    pub(crate) fn of_single_cells(cells: usize) -> Self {
        let bundle = Bundle { nodes: vec![Node::ROOT], cells: (0..cells as u32).collect() };
        let bundles = Some(bundle).filter(|_| cells > 0).into_iter().collect();
        Self { bundles, cells, uniform: true, covers_all: true, halo: None }
    }

    /// One rank's share of these fibres, on vectors of `cells` cells.
    pub(super) fn shared(&self, bundles: Vec<Bundle>, cells: usize, halo: Option<Halo>) -> Self {
        Self { bundles, cells, halo, ..*self }
    }

    pub(crate) fn halo(&self) -> Option<&Halo> {
        self.halo.as_ref()
    }

    pub(crate) fn bundles(&self) -> &[Bundle] {
        &self.bundles
    }

    /// The length of a vector, in cells.
    pub(crate) fn cells(&self) -> usize {
        self.cells
    }

    /// Whether all fibres have one shape: the grid is then a product of this axis and the rest.
    pub(crate) fn is_uniform(&self) -> bool {
        self.uniform
    }

    /// Whether every cell is in a fibre.
    pub(crate) fn covers_all(&self) -> bool {
        self.covers_all
    }

    /// Only the fibres whose first cell `keep` accepts, cut off above the level `cap`.
    pub(super) fn filtered(&self, cap: u32, keep: impl Fn(usize) -> bool) -> Self {
        let mut shapes = Shapes::default();
        for bundle in &self.bundles {
            let nodes = &bundle.nodes[..bundle.nodes.partition_point(|node| node.level() <= cap)];
            for fibre in (0..bundle.count()).filter(|&fibre| keep(bundle.cells[fibre] as usize)) {
                shapes.add(nodes, bundle.fibre(fibre).take(nodes.len()));
            }
        }
        let bundles = shapes.bundles();
        let covers_all = bundles.iter().map(|bundle| bundle.cells.len()).sum::<usize>() == self.cells;
        Self { bundles, covers_all, halo: None, ..*self }
    }
}

/// The cells of the fibres of each shape, as `[fibre][node]`.
#[derive(Default)]
struct Shapes(HashMap<Vec<Node>, Vec<u32>>);

impl Shapes {
    fn add(&mut self, nodes: &[Node], fibre: impl Iterator<Item = u32>) {
        match self.0.get_mut(nodes) {
            Some(cells) => cells.extend(fibre),
            None => drop(self.0.insert(nodes.to_vec(), fibre.collect())),
        }
    }

    fn bundles(self) -> Vec<Bundle> {
        let bundle = |(nodes, by_fibre): (Vec<Node>, Vec<u32>)| {
            let cells = (0..nodes.len())
                .flat_map(|node| by_fibre.iter().skip(node).step_by(nodes.len()).copied())
                .collect();
            Bundle { nodes, cells }
        };
        let mut bundles: Vec<Bundle> = self.0.into_iter().map(bundle).collect();
        bundles.sort_by_key(|bundle| (Reverse(bundle.nodes.len()), bundle.cells[0]));
        bundles
    }
}

/// Calls `visit` with the cells of each fibre along `axis`, coarsest first.
fn visit_fibres(grid: &Grid, axis: usize, mut visit: impl FnMut(&[u32])) {
    let mut ranges: Vec<Range<usize>> = std::iter::once(0..grid.len()).collect();
    for before in 0..axis {
        ranges =
            ranges.into_iter().flat_map(|range| grid.groups(range, before).map(|(_, group)| group)).collect();
    }
    let tail = |cell: &u32| &grid.cell(*cell as usize)[axis + 1..];
    let mut order = Vec::new();
    for range in ranges {
        order.clear();
        order.extend(range.start as u32..range.end as u32);
        // Stable, so each fibre keeps its nodes ascending.
        order.sort_by_key(tail);
        order.chunk_by(|a, b| tail(a) == tail(b)).for_each(&mut visit);
    }
}
