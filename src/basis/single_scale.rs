//! Solving on the leaves of a fibre, where an operator with face terms is block tridiagonal.
//!
//! In the hierarchical basis, face terms chain the nodes of a level together, and elimination would fill in.

use super::{
    Circuit, Factor, Interval, Line, Node, Side,
    blocks::{Functionals, Integrator},
    elimination::{Row, solver},
    legendre::refinement,
    tabulated::{PartialSums, polynomial_traces},
};
use crate::Result;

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

/// The factor between the Legendre polynomials of `leaves`.
fn stencil(factor: &Factor, line: &Line, leaves: &[Interval]) -> Result<Vec<Row>> {
    let (order, count) = (line.order(), leaves.len());
    let integrator = Integrator::new(factor, line, order)?;
    let mut rows = Vec::with_capacity(count * order);
    for (index, leaf) in leaves.iter().enumerate() {
        let Functionals { inside, outside } = integrator.functionals(leaf.node(), refinement(order))?;
        let mut blocks = vec![(index, inside.dot_rows(refinement(order)))];
        for (end, next) in Side::BOTH.into_iter().zip([(index + count - 1) % count, (index + 1) % count]) {
            let weights = &outside[end as usize];
            let traces = polynomial_traces(line, leaves[next], end.opposite(), weights.columns());
            blocks.extend((!weights.is_zero()).then(|| (next, weights.dot_rows(&traces))));
        }
        // On a periodic axis a leaf can be its own neighbour; the elimination adds entries that repeat.
        blocks.sort_by_key(|(leaf, _)| *leaf);
        let row = |i: usize| {
            blocks
                .iter()
                .flat_map(|(leaf, block)| ((leaf * order) as u32..).zip(block.row(i).iter().copied()))
                .collect()
        };
        rows.extend((0..order).map(row));
    }
    Ok(rows)
}

/// The circuit that solves with `factor` on the fibre `nodes`; `None` at a pivot that is not positive.
/// `line` is orthonormal and spans all piecewise polynomials of its degree.
pub(super) fn leaf_solver(factor: &Factor, line: &Line, nodes: &[Node]) -> Result<Option<Circuit>> {
    let leaves = leaves(nodes);
    // W⁻ᵀ, for W the map from hierarchical coefficients to those of the leaves: W times the leaves' widths.
    let (mut to_leaves, inputs) = Circuit::new(nodes.len() * line.modes);
    let (mut sums, mut outputs) = (PartialSums::new(line, nodes, &inputs), Vec::new());
    for &leaf in &leaves {
        outputs.extend(sums.on(&mut to_leaves, leaf));
    }
    let to_leaves = to_leaves.finish(outputs);
    // The widths go into the matrix instead, on both sides.
    let width = |function: usize| leaves[function / line.order()].width() * line.length();
    let mut matrix = stencil(factor, line, &leaves)?;
    for (i, row) in matrix.iter_mut().enumerate() {
        row.iter_mut().for_each(|(j, entry)| *entry /= width(i) * width(*j as usize));
    }
    Ok(solver(&matrix, matrix.len()).map(|solver| to_leaves.then(&solver).then(&to_leaves.transposed())))
}
