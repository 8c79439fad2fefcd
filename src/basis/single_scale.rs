//! The single-scale basis of a fibre: the same space, spanned by functions that each live on a few leaves.
//!
//! In the hierarchical basis a function meets all its ancestors, and face terms chain the nodes of a level together,
//! so elimination would fill in. On the leaves an operator is banded.

use super::{
    Circuit, Dense, Factor, Interval, Line, Node, Side, Sparse, Tabulated,
    elimination::solver,
    hierarchise,
    legendre::{analysis, gauss},
    partial_sums::PartialSums,
    sparse::sorted,
    stencil::stencil,
};
use crate::Result;
use std::sync::Arc;

/// A nodal function is of size 1, so a smaller coefficient is what a cancellation left.
const NEGLIGIBLE: f64 = 1e-12;

/// What a [`SingleScale`] basis is chosen for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Locality {
    /// The change of basis is orthogonal, so the product of two matrices is the matrix of the composition.
    Orthogonal,
    /// Few functions reach each face: Bernstein polynomials on each leaf, or nodal functions.
    Faces,
}

/// A basis for the free functions of one fibre. A family that has no local one keeps its hierarchical functions.
#[derive(Debug)]
pub(crate) struct SingleScale {
    line: Arc<Line>,
    nodes: Vec<Node>,
    /// From hierarchical loads to those of this basis.
    pub(crate) restriction: Circuit,
    /// Its transpose: from coefficients in this basis to hierarchical ones.
    pub(crate) prolongation: Circuit,
    /// For each function, a number below that of the nodes, which it shares with those on the same leaves.
    pub(crate) groups: Vec<u32>,
    on_leaves: Option<OnLeaves>,
}

/// Functions as Legendre polynomials on the leaves.
#[derive(Debug)]
struct OnLeaves {
    leaves: Vec<Interval>,
    /// `[leaf · order + k][function]`.
    pieces: Sparse,
    transposed: Sparse,
}

impl SingleScale {
    /// `fixed` marks the functions of level 0 that are left out.
    pub(crate) fn new(line: &Arc<Line>, nodes: &[Node], fixed: &[bool], locality: Locality) -> Result<Self> {
        let size = nodes.len() * line.modes;
        let free: Vec<u32> = (0..size as u32).filter(|&i| fixed.get(i as usize) != Some(&true)).collect();
        let mut selection = Sparse::new(size);
        free.iter().for_each(|&i| selection.push_row([(i, 1.0)]));
        let (restriction, on_leaves) = if line.is_spectral() {
            (circuit_of(&selection), None)
        } else if line.family.orthonormal && line.modes == line.order() {
            let leaves = leaves(nodes);
            let (restriction, pieces) = leafwise(line, nodes, &leaves, locality);
            (restriction, Some((leaves, pieces)))
        } else if line.family.interpolatory() && locality == Locality::Faces {
            let leaves = leaves(nodes);
            let surpluses = Sparse::from_rows(size, hierarchise(line).circuit(nodes)?.matrix());
            let nodal = pruned(&surpluses).times(&selection.transposed());
            let pieces = Sparse::from_rows(size, to_leaves(line, nodes, &leaves).matrix()).times(&nodal);
            (circuit_of(&nodal.transposed()), Some((leaves, pruned(&pieces))))
        } else {
            (circuit_of(&selection), None)
        };
        Ok(Self {
            line: line.clone(),
            nodes: nodes.to_vec(),
            prolongation: restriction.transposed(),
            restriction,
            groups: free.iter().map(|i| i / line.modes as u32).collect(),
            on_leaves: on_leaves.map(|(leaves, pieces)| OnLeaves {
                leaves,
                transposed: pieces.transposed(),
                pieces,
            }),
        })
    }

    /// The number of functions.
    pub(crate) fn len(&self) -> usize {
        self.groups.len()
    }

    /// A bound on the numbers in `groups`.
    pub(crate) fn group_count(&self) -> usize {
        self.nodes.len()
    }

    /// The matrix of `factor`, with a row for each function of `test`. Both have the same nodes.
    pub(crate) fn matrix(factor: &Factor, trial: &Self, test: &Self) -> Result<Sparse> {
        if let (Some(columns), Some(rows)) = (&trial.on_leaves, &test.on_leaves) {
            let stencil = stencil(factor, &trial.line, &test.line, &rows.leaves)?;
            return Ok(rows.transposed.times(&stencil.times(&columns.pieces)));
        }
        let whole = Tabulated::new(factor, &trial.line, &test.line)?.whole(&trial.nodes);
        Ok(Sparse::from_rows(trial.len(), trial.prolongation.then(&whole).then(&test.restriction).matrix()))
    }
}

/// For an orthonormal family of all piecewise polynomials: the restriction to polynomials on single leaves, and those.
fn leafwise(line: &Line, nodes: &[Node], leaves: &[Interval], locality: Locality) -> (Circuit, Sparse) {
    let order = line.order();
    let polynomials = match locality {
        Locality::Orthogonal => Dense::from_fn(order, order, |i, k| f64::from(i == k)),
        Locality::Faces => bernstein(order),
    };
    let mut circuit = to_leaves(line, nodes, leaves);
    let mut pieces = Sparse::new(leaves.len() * order);
    let mut outputs = Vec::with_capacity(leaves.len() * order);
    for (index, leaf) in leaves.iter().enumerate() {
        let root = (leaf.width() * line.length()).sqrt();
        let slots = circuit.outputs()[index * order..][..order].to_vec();
        for i in 0..order {
            outputs.push(
                circuit.gate(slots.iter().zip(polynomials.row(i)).map(|(&slot, entry)| (slot, entry * root))),
            );
            pieces.push_row((0..order).map(|j| ((index * order + j) as u32, polynomials[(j, i)] / root)));
        }
    }
    (circuit.finish(outputs), pieces)
}

/// `[i][k]`: the polynomials `tⁱ (1 − t)ⁿ⁻ⁱ`, normalised. Only the first has a value at 0, and only two have a slope.
fn bernstein(order: usize) -> Dense {
    let value = |i: usize, t: f64| t.powi(i as i32) * (1.0 - t).powi((order - 1 - i) as i32);
    let rule = gauss(order);
    let norm = |i: usize| rule.iter().map(|&(t, share)| share * value(i, t).powi(2)).sum::<f64>().sqrt();
    Dense::from_fn(order, order, |i, g| value(i, rule[g].0) / norm(i)).dot_rows(analysis(order))
}

fn pruned(matrix: &Sparse) -> Sparse {
    let mut pruned = Sparse::new(matrix.width());
    (0..matrix.height())
        .for_each(|i| pruned.push_row(matrix.row(i).filter(|(_, entry)| entry.abs() > NEGLIGIBLE)));
    pruned
}

fn circuit_of(matrix: &Sparse) -> Circuit {
    let (mut circuit, _) = Circuit::new(matrix.width());
    let outputs = (0..matrix.height()).map(|i| circuit.gate(matrix.row(i))).collect();
    circuit.finish(outputs)
}

/// The intervals that `nodes` cut out, from left to right.
fn leaves(nodes: &[Node]) -> Vec<Interval> {
    let (mut leaves, mut open) = (Vec::new(), vec![Interval::WHOLE]);
    while let Some(interval) = open.pop() {
        if nodes.binary_search(&interval.node()).is_ok() {
            open.extend([interval.half(Side::Upper), interval.half(Side::Lower)]);
        } else {
            leaves.push(interval);
        }
    }
    leaves
}

/// From hierarchical coefficients to the Legendre coefficients on each of `leaves`.
fn to_leaves(line: &Line, nodes: &[Node], leaves: &[Interval]) -> Circuit {
    let (mut circuit, inputs) = Circuit::new(nodes.len() * line.modes);
    let mut sums = PartialSums::new(line, nodes, &inputs);
    let outputs = leaves.iter().flat_map(|&leaf| sums.on(&mut circuit, leaf)).collect();
    circuit.finish(outputs)
}

/// The circuit that solves with `factor` on the fibre `nodes`; `None` at a pivot that is not positive.
/// `line` is orthonormal and spans all piecewise polynomials of its degree.
pub(super) fn leaf_solver(factor: &Factor, line: &Line, nodes: &[Node]) -> Result<Option<Circuit>> {
    let leaves = leaves(nodes);
    // W⁻ᵀ, for W the map from hierarchical coefficients to those of the leaves, is W times the leaves' widths. The
    // widths go into the matrix instead, on both sides.
    let to_leaves = to_leaves(line, nodes, &leaves);
    let width = |function: usize| leaves[function / line.order()].width() * line.length();
    let stencil = stencil(factor, line, line, &leaves)?;
    let row = |i: usize| {
        sorted(stencil.row(i).map(|(j, entry)| (j, entry / (width(i) * width(j as usize)))).collect())
    };
    let matrix: Vec<_> = (0..stencil.height()).map(row).collect();
    // An empty row would pass for an unknown that is fixed.
    let solver = solver(&matrix, matrix.len()).filter(|_| !matrix.iter().any(Vec::is_empty));
    Ok(solver.map(|solver| to_leaves.then(&solver).then(&to_leaves.transposed())))
}
