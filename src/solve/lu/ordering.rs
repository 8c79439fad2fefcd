//! The order of elimination: a tree of fronts, from the graph of the matrix.

use crate::{Error, Result, basis::Sparse};
use faer::{
    dyn_stack::{MemBuffer, MemStack},
    sparse::{SymbolicSparseColMatRef, linalg::amd},
};

/// A front takes in a child while both have at most this many pivots: smaller ones cost more to set up than to use.
const SMALL_FRONT: usize = 8;
/// It also does if that adds at most this share of zeros to the child's columns.
const PADDING: f64 = 0.1;

/// Fronts in the order of their elimination, each after its children.
pub(super) struct Tree {
    /// The front that is to eliminate each unknown.
    pub(super) front_of: Vec<u32>,
    /// For each front, how many children it has, and whether it is a root.
    pub(super) fronts: Vec<(usize, bool)>,
    /// The entries of the factors, if the pattern is symmetric, full between groups, and no pivot is delayed.
    pub(super) fill: usize,
}

/// Lists of numbers, end to end.
pub(super) struct Lists<T> {
    starts: Vec<usize>,
    items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts the `(list, item)` pairs into `count` lists.
    pub(super) fn sorted(count: usize, items: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut starts = vec![0; count + 2];
        items.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut sorted = vec![T::default(); starts[count + 1]];
        items.for_each(|(list, item)| {
            let next = &mut starts[list as usize + 1];
            sorted[*next] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items: sorted }
    }

    pub(super) fn get(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

impl Tree {
    /// Unknowns with the same number in `groups` are eliminated together.
    pub(super) fn new(matrix: &Sparse, groups: &[u32]) -> Result<Self> {
        let count = groups.iter().max().map_or(0, |&last| last as usize + 1);
        let members = Lists::sorted(count, groups.iter().copied().zip(0u32..));
        let graph = graph(matrix, groups, &members);
        let [order, place] = minimum_degree(&graph)?;
        // From here on a group is known by its place in the order.
        let sizes: Vec<usize> = order.iter().map(|&group| members.get(group).len()).collect();
        let mut pivots = sizes.clone();
        let mut children: Vec<Vec<usize>> = vec![Vec::new(); count];
        let mut borders: Vec<Vec<usize>> = vec![Vec::new(); count];
        let mut widths = vec![0; count];
        let mut merged_into: Vec<usize> = (0..count).collect();
        let mut seen = vec![usize::MAX; count];
        let mut roots = Vec::new();
        for own in 0..count {
            let mut border = Vec::new();
            let inherited = children[own].iter().flat_map(|&child| std::mem::take(&mut borders[child]));
            for other in graph.get(order[own]).iter().map(|&group| place[group]).chain(inherited) {
                if other > own && std::mem::replace(&mut seen[other], own) != own {
                    border.push(other);
                }
            }
            widths[own] = border.iter().map(|&other| sizes[other]).sum();
            for child in std::mem::take(&mut children[own]) {
                let padded = pivots[own] + widths[own];
                let is_tight = (padded - widths[child]) as f64 <= PADDING * padded as f64;
                if is_tight || pivots[own] + pivots[child] <= SMALL_FRONT {
                    pivots[own] += std::mem::take(&mut pivots[child]);
                    merged_into[child] = own;
                    let orphans = std::mem::take(&mut children[child]);
                    children[own].extend(orphans);
                } else {
                    children[own].push(child);
                }
            }
            border.iter().min().map_or(&mut roots, |&parent| &mut children[parent]).push(own);
            borders[own] = border;
        }
        // Parents first, depth first; reversed, that is an order of elimination.
        let mut open: Vec<(usize, bool)> = roots.into_iter().map(|root| (root, true)).collect();
        let mut visited = Vec::new();
        while let Some((front, is_root)) = open.pop() {
            visited.push((front, is_root));
            open.extend(children[front].iter().map(|&child| (child, false)));
        }
        let mut numbers = vec![0; count];
        visited.iter().rev().zip(0..).for_each(|(&(front, _), number)| numbers[front] = number);
        (0..count).rev().for_each(|group| numbers[group] = numbers[merged_into[group]]);
        Ok(Self {
            front_of: groups.iter().map(|&group| numbers[place[group as usize]]).collect(),
            fronts: visited.iter().rev().map(|&(front, is_root)| (children[front].len(), is_root)).collect(),
            fill: pivots.iter().zip(&widths).map(|(pivots, width)| pivots * (pivots + 2 * width)).sum(),
        })
    }
}

/// For each group, the others that it meets in the matrix or in its transpose. One may repeat.
fn graph(matrix: &Sparse, groups: &[u32], members: &Lists<u32>) -> Lists<usize> {
    let count = members.starts.len() - 1;
    let mut seen = vec![u32::MAX; count];
    let mut edges = Vec::new();
    for own in 0..count as u32 {
        seen[own as usize] = own;
        for &row in members.get(own as usize) {
            for (column, _) in matrix.row(row as usize) {
                let other = groups[column as usize];
                if std::mem::replace(&mut seen[other as usize], own) != own {
                    edges.extend([(own, other as usize), (other, own as usize)]);
                }
            }
        }
    }
    Lists::sorted(count, edges.iter().copied())
}

/// The groups in the order of approximate minimum degree, and the place of each in that order.
fn minimum_degree(graph: &Lists<usize>) -> Result<[Vec<usize>; 2]> {
    let count = graph.starts.len() - 1;
    let pattern =
        SymbolicSparseColMatRef::new_unsorted_checked(count, count, &graph.starts, None, &graph.items);
    let mut memory = MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(count, graph.items.len()));
    let [mut order, mut place] = [vec![0; count], vec![0; count]];
    amd::order_maybe_unsorted(
        &mut order,
        &mut place,
        pattern,
        Default::default(),
        MemStack::new(&mut memory),
    )
    .map_err(|_| Error::unsupported("a direct solve of this size", "use an iterative solver"))?;
    Ok([order, place])
}
