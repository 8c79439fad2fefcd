//! The limits of functions and of their first `count` derivatives at a face.

use super::{
    Interval, Line, Node, Side,
    dense::Dense,
    legendre::{legendre_vec, polynomial},
};

/// `[k][derivative]`: the physical derivatives of the polynomials of `piece` at one of its ends.
pub(super) fn polynomial_traces(line: &Line, piece: Interval, end: Side, count: usize) -> Dense {
    let values: Vec<_> = (0..count).map(|order| legendre_vec(line.order(), end.end(), order)).collect();
    Dense::from_fn(line.order(), count, |k, order| {
        values[order][k] / (piece.width() * line.length()).powi(order as i32)
    })
}

/// `[u][derivative]`: the same for the functions of the unit of `node`.
pub(super) fn unit_traces(line: &Line, node: Node, end: Side, count: usize) -> Dense {
    half_traces(line, node, [end; 2], count)
}

/// `[u][derivative]`: the same at one `end` of one `half` of its support.
pub(super) fn half_traces(line: &Line, node: Node, [half, end]: [Side; 2], count: usize) -> Dense {
    let (unit, width) = (&line.units[line.unit(node)], 0.5 * node.interval().width() * line.length());
    Dense::from_fn(unit.rows(), count, |u, order| {
        let piece = &unit.row(u)[half as usize * line.order()..][..line.order()];
        polynomial(piece, end.end(), order) / width.powi(order as i32)
    })
}
