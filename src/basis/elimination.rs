//! Gaussian elimination of a hierarchical matrix, as a circuit.

use super::circuit::{Circuit, ZERO};

/// A sparse row: `(column, entry)`, ascending.
pub(super) type Row = Vec<(u32, f64)>;

/// The circuit that solves with the leading `size × size` block of `matrix`; `None` at a pivot that is not
/// positive. An empty row is an unknown that is fixed at zero.
///
/// The last unknown is eliminated first. In a hierarchical matrix without face terms that is the finest function,
/// whose remaining neighbours are its ancestors; those meet each other already, so there is no fill.
pub(super) fn solver(matrix: &[Row], size: usize) -> Option<Circuit> {
    let (mut circuit, inputs) = Circuit::new(size);
    // reduced[i]: row i after the elimination of all later unknowns, left of the diagonal, over its pivot.
    let mut reduced: Vec<Row> = vec![Vec::new(); size];
    let (mut forward, mut pivots) = (vec![ZERO; size], vec![1.0; size]);
    let (mut row, mut present) = (vec![0.0; size], vec![false; size]);
    let (mut later, mut earlier) = (std::collections::BinaryHeap::new(), Vec::new());
    let mut terms = Vec::new();
    for i in (0..size).rev().filter(|&i| !matrix[i].is_empty()) {
        let mut source =
            (1.0, &matrix[i][..matrix[i].partition_point(|&(column, _)| (column as usize) < size)]);
        terms.push((inputs[i], 1.0));
        loop {
            for &(column, entry) in source.1 {
                let j = column as usize;
                if !std::mem::replace(&mut present[j], true) {
                    if j > i { later.push(j) } else { earlier.push(j) }
                }
                row[j] += source.0 * entry;
            }
            let Some(j) = later.pop() else { break };
            present[j] = false;
            source = (-std::mem::take(&mut row[j]), &reduced[j]);
            terms.push((forward[j], source.0 / pivots[j]));
        }
        let pivot = row[i];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return None;
        }
        let entries = earlier.drain(..).map(|j| {
            present[j] = false;
            (j as u32, std::mem::take(&mut row[j]) / pivot)
        });
        reduced[i] = entries.filter(|&(j, _)| j as usize != i).collect();
        (forward[i], pivots[i]) = (circuit.gate(terms.drain(..)), pivot);
    }
    let mut solution = Vec::with_capacity(size);
    for i in 0..size {
        let known = reduced[i].iter().map(|&(j, entry)| (solution[j as usize], -entry));
        let slot = circuit.gate(known.chain([(forward[i], 1.0 / pivots[i])]));
        solution.push(slot);
    }
    Some(circuit.finish(solution))
}
