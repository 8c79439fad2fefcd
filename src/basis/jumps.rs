//! The jumps of a function across the faces of the mesh, level by level.
//!
//! A consistent scheme for a derivative maps a polynomial to a polynomial, to which every wavelet is orthogonal. So all that a
//! wavelet sees of the coarser levels is how they jump at its two ends. That is one number for each face and derivative, where
//! their sum is a whole polynomial on each interval.

use super::{
    Circuit, Interval, Line, Node, Side,
    circuit::{Image, Slot},
    dense::Dense,
    line::position,
    traces::{half_traces, unit_traces},
};

/// The finest level that counts, as seen from a node or from a face that it ends on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum UpTo {
    /// That of the node's parent.
    Parent,
    /// Its own.
    Own,
}

/// For each face, the upper limit less the lower one of the first derivatives. Built on demand.
pub(super) struct Jumps<'a> {
    line: &'a Line,
    nodes: &'a [Node],
    coefficients: &'a [Slot],
    /// The number of derivatives.
    count: usize,
    /// `[position of a node at the face][the end of that node][up to which level]`.
    known: Vec<[[Option<Vec<Slot>>; 2]; 2]>,
}

impl<'a> Jumps<'a> {
    /// An entry of `coefficients` is read only once a face needs it.
    pub(super) fn new(line: &'a Line, nodes: &'a [Node], coefficients: &'a [Slot], count: usize) -> Self {
        Self { line, nodes, coefficients, count, known: vec![Default::default(); nodes.len()] }
    }

    /// At the lower end of `above`, which is not on the boundary. The fibre has the node of that interval or of the one below.
    pub(super) fn at(&mut self, circuit: &mut Circuit, above: Interval, up_to: UpTo) -> Vec<Slot> {
        if let (UpTo::Parent, Some((parent, Side::Lower))) = (up_to, above.parent()) {
            return self.at(circuit, parent, UpTo::Own);
        }
        let meeting = [above, above.neighbour(Side::Lower, true).unwrap_or(above)].map(Interval::node);
        let place = |end: usize| Some((position(self.nodes, self.line.roots, meeting[end])?, end));
        let (node, end) = place(0).or_else(|| place(1)).unwrap_or_default();
        if let Some(slots) = &self.known[node][end][up_to as usize] {
            return slots.clone();
        }
        let mut images = match above.parent() {
            None => self.ends([Node::ROOT; 2]),
            Some((parent, Side::Upper)) => self.middle(parent.node()).into_iter().collect(),
            Some((parent, Side::Lower)) => {
                let identity = Dense::from_fn(self.count, self.count, |i, j| f64::from(i == j));
                vec![(identity, self.at(circuit, parent, UpTo::Own))]
            }
        };
        if up_to == UpTo::Own {
            images.extend(self.ends(meeting));
        }
        self.known[node][end][up_to as usize].insert(circuit.sum_of(&images, self.count)).clone()
    }

    fn slots(&self, node: Node) -> Option<Vec<Slot>> {
        self.line.functions(self.nodes, node).map(|functions| self.coefficients[functions].to_vec())
    }

    /// What the nodes that meet at a face add to its jump, as far as the fibre has them.
    fn ends(&self, [above, below]: [Node; 2]) -> Vec<Image> {
        let traces = |node, end| unit_traces(self.line, node, end, self.count).transposed();
        if above == below {
            let both = traces(above, Side::Lower).clean_sum(-1.0, &traces(below, Side::Upper));
            return self.slots(above).map(|slots| (both, slots)).into_iter().collect();
        }
        let upper = self.slots(above).map(|slots| (traces(above, Side::Lower), slots));
        let lower = self.slots(below).map(|slots| (traces(below, Side::Upper).scaled(-1.0), slots));
        upper.into_iter().chain(lower).collect()
    }

    /// The jump of a node in its middle.
    fn middle(&self, node: Node) -> Option<Image> {
        let [lower, upper] =
            Side::BOTH.map(|half| half_traces(self.line, node, [half, half.opposite()], self.count));
        Some((upper.clean_sum(-1.0, &lower).transposed(), self.slots(node)?))
    }
}
