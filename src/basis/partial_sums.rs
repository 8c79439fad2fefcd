//! The sum of the coarser levels of a function, as one polynomial on each interval.

use super::{
    Circuit, Interval, Line, Node, Side,
    circuit::Slot,
    dense::Dense,
    legendre::refinement,
    line::position,
    traces::{polynomial_traces, unit_traces},
};

/// For each interval, the polynomial that the functions of its level and above make on it. Built on demand.
pub(super) struct PartialSums<'a> {
    line: &'a Line,
    nodes: &'a [Node],
    coefficients: &'a [Slot],
    /// `[2 · position of the node + half]`; the whole interval first.
    known: Vec<Option<Vec<Slot>>>,
}

impl<'a> PartialSums<'a> {
    /// An entry of `coefficients` is read only once an interval needs it.
    pub(super) fn new(line: &'a Line, nodes: &'a [Node], coefficients: &'a [Slot]) -> Self {
        Self { line, nodes, coefficients, known: vec![None; 2 * nodes.len()] }
    }

    /// The smallest interval around `interval` that the fibre's nodes cut out.
    fn piece_over(&self, mut interval: Interval) -> Interval {
        while let Some((parent, _)) = interval.parent()
            && position(self.nodes, self.line.roots, parent.node()).is_none()
        {
            interval = parent;
        }
        interval
    }

    /// The first `count` derivatives at one `end` of a node, as blocks `[slot][derivative]` with their slots: from the coarser
    /// levels, and from its `own` coefficients if those are given.
    pub(super) fn traces(
        &mut self,
        circuit: &mut Circuit,
        (node, own): (Node, Option<&[Slot]>),
        end: Side,
        count: usize,
    ) -> Vec<(Dense, Vec<Slot>)> {
        let line = self.line;
        let piece = (node.level() > 0).then(|| self.piece_over(node.interval()));
        let coarse = piece.map(|piece| (polynomial_traces(line, piece, end, count), self.on(circuit, piece)));
        coarse.into_iter().chain(own.map(|own| (unit_traces(line, node, end, count), own.to_vec()))).collect()
    }

    /// The Legendre coefficients on an interval that the fibre's nodes cut out.
    pub(super) fn on(&mut self, circuit: &mut Circuit, interval: Interval) -> Vec<Slot> {
        let (line, order) = (self.line, self.line.order());
        let (node, half) =
            interval.parent().map_or((Node::ROOT, Side::Lower), |(parent, half)| (parent.node(), half));
        let functions = line.functions(self.nodes, node).unwrap_or_default();
        let key = 2 * (functions.start / line.modes) + half as usize;
        if let Some(slots) = &self.known[key] {
            return slots.clone();
        }
        let above = interval.parent().map_or(Vec::new(), |(parent, _)| self.on(circuit, parent));
        let table = if node == Node::ROOT { &line.root } else { &line.units[line.unit(node)] };
        let coefficient = |k: usize| {
            let column = half as usize * order + k;
            let inherited = above.iter().enumerate().map(|(j, &slot)| (slot, refinement(order)[(j, column)]));
            let own = self.coefficients[functions.clone()].iter().enumerate();
            circuit.gate(inherited.chain(own.map(|(u, &slot)| (slot, table[(u, column)]))))
        };
        self.known[key].insert((0..order).map(coefficient).collect()).clone()
    }
}
