//! A downward-closed set of cells.

use super::{Fibres, partition::Partition};
use crate::{Error, MAX_DIM, Result, basis::Node, ranks::Ranks};
use std::{
    collections::{BTreeSet, HashSet},
    ops::Range,
    sync::{Arc, OnceLock},
};

/// A cell, padded with roots.
type Key = [Node; MAX_DIM];

pub(crate) fn padded(cell: &[Node]) -> Key {
    std::array::from_fn(|axis| cell.get(axis).copied().unwrap_or(Node::ROOT))
}

/// Cells in lexicographic order, which is the order of their blocks in a vector. With each cell come its
/// parents along every axis, and both roots of an axis that has two.
#[derive(Debug)]
pub(crate) struct Grid {
    roots: Vec<usize>,
    /// `[cell][axis]`.
    cells: Vec<Node>,
    /// The nodes that occur on each axis, ascending.
    nodes: Vec<Vec<Node>>,
    regular: bool,
    partition: Partition,
    fibres: OnceLock<Arc<[Fibres]>>,
}

impl Grid {
    /// `cells` must be closed and in order.
    pub(crate) fn from_sorted(roots: &[usize], cells: Vec<Node>) -> Self {
        let dim = roots.len();
        // The set is closed, so every node of an axis occurs in a cell with the first root elsewhere.
        let mut nodes = vec![vec![Node::ROOT]; dim];
        let mut complete = 0u128;
        for cell in cells.chunks(dim) {
            let mut refined = cell.iter().enumerate().filter(|(_, node)| **node != Node::ROOT);
            if let (Some((axis, &node)), None) = (refined.next(), refined.next()) {
                nodes[axis].push(node);
            }
        }
        let mut subspaces = HashSet::new();
        for cell in cells.chunks(dim) {
            let levels = cell.iter().fold(0u128, |packed, node| packed << 8 | u128::from(node.level()));
            if subspaces.insert(levels) {
                let piecewise = cell.iter().zip(roots).filter(|(node, _)| !node.is_degree());
                let counts = piecewise.map(|(node, &roots)| Node::count(node.level(), roots));
                complete = complete.saturating_add(counts.fold(1, u128::saturating_mul));
            }
        }
        let regular = complete == (cells.len() / dim) as u128;
        let partition = Partition::single(cells.len() / dim);
        Self { roots: roots.to_vec(), cells, nodes, regular, partition, fibres: OnceLock::new() }
    }

    /// The same cells, owned by `ranks`. Each rank keeps the whole list.
    pub(crate) fn spread(self, ranks: &Ranks) -> Self {
        if ranks.count() == 1 {
            return self;
        }
        let partition =
            Partition::new(ranks, self.len(), (0..self.dim()).map(|axis| Fibres::new(&self, axis)));
        Self { partition, fibres: OnceLock::new(), ..self }
    }

    /// The same cells, each with the owner that it has or would have in `other`.
    pub(crate) fn spread_like(self, other: &Self) -> Self {
        let place = |index: usize| match index < other.len() {
            true => self.first_not(0..self.len(), |cell| cell < other.cell(index)),
            false => self.len(),
        };
        Self { partition: other.partition.moved(place), fibres: OnceLock::new(), ..self }
    }

    /// The cells with the first root on all axes but `axes`. The grid is closed, so they show all that it has on those.
    pub(crate) fn cells_on(&self, axes: &[usize]) -> impl Iterator<Item = &[Node]> {
        self.cells().filter(|cell| {
            cell.iter().enumerate().all(|(axis, &node)| node == Node::ROOT || axes.contains(&axis))
        })
    }

    /// The grid of the rising `axes` alone, whole on every rank.
    pub(crate) fn on_axes(&self, axes: &[usize]) -> Self {
        let roots: Vec<usize> = axes.iter().map(|&axis| self.roots[axis]).collect();
        let cells = self.cells_on(axes).flat_map(|cell| axes.iter().map(|&axis| cell[axis]));
        Self::from_sorted(&roots, cells.collect())
    }

    pub(crate) fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The smallest grid with these cells, given as `[cell][axis]`. `check` judges the count as it grows.
    pub(crate) fn closure(
        roots: &[usize],
        cells: &[Node],
        check: &dyn Fn(u128) -> Result<()>,
    ) -> Result<Self> {
        let dim = roots.len();
        let lacking = |cell: &&[Node]| {
            cell.iter().zip(roots).any(|(node, &roots)| node.level() == 0 && node.index() as usize >= roots)
        };
        if let Some(cell) = cells.chunks(dim).find(lacking) {
            return Err(Error::invalid(
                "a cell",
                cell,
                "level 0 has a second node only in a continuous family, on an axis that is not periodic",
            ));
        }
        let mut open: Vec<Key> = cells.chunks(dim).map(padded).chain([padded(&[])]).collect();
        for cell in &open {
            // A cell and its ancestors make a box.
            check(
                cell.iter()
                    .zip(roots)
                    .map(|(node, &roots)| u128::from(node.level()) + roots as u128)
                    .product(),
            )?;
        }
        let mut all: BTreeSet<Key> = open.iter().copied().collect();
        while let Some(cell) = open.pop() {
            for (axis, &roots) in roots.iter().enumerate() {
                let mut other = cell;
                let other_root = || Node::at(0, roots as u32 - 1 - cell[axis].index());
                other[axis] = cell[axis].parent().unwrap_or_else(other_root);
                if all.insert(other) {
                    open.push(other);
                }
            }
            check(all.len() as u128)?;
        }
        Ok(Self::from_sorted(roots, all.iter().flat_map(|cell| cell[..dim].iter().copied()).collect()))
    }

    pub(crate) fn dim(&self) -> usize {
        self.roots.len()
    }

    /// The number of cells.
    pub(crate) fn len(&self) -> usize {
        self.cells.len() / self.dim()
    }

    pub(crate) fn roots(&self) -> &[usize] {
        &self.roots
    }

    pub(crate) fn cell(&self, index: usize) -> &[Node] {
        &self.cells[index * self.dim()..][..self.dim()]
    }

    pub(crate) fn cells(&self) -> impl ExactSizeIterator<Item = &[Node]> + Clone {
        self.cells.chunks(self.dim())
    }

    /// The nodes that occur on `axis`, ascending.
    pub(crate) fn nodes(&self, axis: usize) -> &[Node] {
        &self.nodes[axis]
    }

    /// Whether every subspace (the cells of one list of levels) that it touches is complete.
    pub(crate) fn is_regular(&self) -> bool {
        self.regular
    }

    /// The first index in `range` at which `before` fails.
    fn first_not(&self, mut range: Range<usize>, before: impl Fn(&[Node]) -> bool) -> usize {
        while !range.is_empty() {
            let middle = range.start + range.len() / 2;
            if before(self.cell(middle)) { range.start = middle + 1 } else { range.end = middle }
        }
        range.start
    }

    pub(crate) fn find(&self, cell: &[Node]) -> Option<usize> {
        let index = self.first_not(0..self.len(), |other| other < cell);
        (index < self.len() && self.cell(index) == cell).then_some(index)
    }

    /// Of the cells in `range`, which agree before `axis`, those with `node` on it.
    pub(crate) fn narrow(&self, range: Range<usize>, axis: usize, node: Node) -> Range<usize> {
        let start = self.first_not(range.clone(), |cell| cell[axis] < node);
        if axis + 1 == self.dim() {
            return start..start + usize::from(start < range.end && self.cell(start)[axis] == node);
        }
        start..self.first_not(start..range.end, |cell| cell[axis] == node)
    }

    /// The cells in `range`, which agree before `axis`, grouped by their node on it.
    pub(crate) fn groups(
        &self,
        mut range: Range<usize>,
        axis: usize,
    ) -> impl Iterator<Item = (Node, Range<usize>)> + '_ {
        std::iter::from_fn(move || {
            let node = self.cell(range.clone().next()?)[axis];
            let end = self.first_not(range.clone(), |cell| cell[axis] == node);
            Some((node, std::mem::replace(&mut range.start, end)..end))
        })
    }

    /// The fibres of each axis that this rank sweeps.
    pub(crate) fn fibres(&self) -> &Arc<[Fibres]> {
        let share = |axis: usize| self.partition.share(Fibres::new(self, axis));
        self.fibres.get_or_init(|| (0..self.dim()).map(share).collect())
    }

    /// The same within the levels `caps`, of the fibres for which `keep(axis, a cell of the fibre)` holds.
    pub(crate) fn fibres_where(&self, caps: &[u32], keep: &dyn Fn(usize, usize) -> bool) -> Arc<[Fibres]> {
        let within = |cell: usize| self.cell(cell).iter().zip(caps).all(|(node, &cap)| node.level() <= cap);
        let share = |axis: usize| {
            let filter = |whole: &Fibres| {
                self.partition.share(whole.filtered(caps[axis], |cell| within(cell) && keep(axis, cell)))
            };
            let is_whole = self.partition.ranks().count() == 1;
            if is_whole { filter(&self.fibres()[axis]) } else { filter(&Fibres::new(self, axis)) }
        };
        (0..self.dim()).map(share).collect()
    }
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other) || (self.roots == other.roots && self.cells == other.cells)
    }
}
