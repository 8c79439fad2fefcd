//! The coarse-to-fine part of a factor, as a circuit whose cost is linear in the length of a fibre.
//!
//! On the support of a test function, all coarser trial functions add up to one polynomial. One pass from coarse to fine
//! carries those polynomials down the tree, and each test function meets its own and its two neighbours'. Where it sees only
//! their [jumps](super::jumps), those are carried instead.

use super::{
    Circuit, Factor, Line, Node, Side,
    blocks::{Functionals, Integrator},
    circuit::{Image, Slot},
    dense::{Dense, denoised},
    jumps::{Jumps, UpTo},
    legendre::refinement,
    line::position,
    partial_sums::PartialSums,
    traces::{polynomial_traces, unit_traces},
};
use crate::Result;
use std::sync::Arc;

/// What one unit of test functions takes from the trial functions of its own and coarser levels.
#[derive(Clone, Debug)]
pub(super) struct Blocks {
    /// `[v][k]`: from the polynomial that the coarser levels make on the support.
    pub(super) coarse: Dense,
    /// `[v][u]`: from the unit's own trial functions.
    pub(super) own: Dense,
    /// `[end][v][derivative]`: from the derivatives just outside the support.
    pub(super) outside: [Dense; 2],
    /// Whether `coarse` and `outside` cancel on every polynomial that goes on beyond the support.
    sees_only_jumps: bool,
}

impl Blocks {
    fn new(Functionals { inside, outside }: Functionals, trial: &Line, node: Node, own: &Dense) -> Self {
        let coarse = inside.dot_rows(refinement(trial.order()));
        let beyond = Side::BOTH.map(|end| {
            let outside = &outside[end as usize];
            outside.dot_rows(&polynomial_traces(trial, node.interval(), end, outside.columns()))
        });
        let cancels = |v: usize| {
            let size = inside.row(v).iter().map(|entry| entry.abs()).sum();
            (0..trial.order())
                .all(|k| denoised(coarse[(v, k)] + beyond[0][(v, k)] + beyond[1][(v, k)], size) == 0.0)
        };
        let sees_only_jumps = node.level() > 0 && (0..coarse.rows()).all(cancels);
        Self { coarse, own: inside.dot_rows(own), outside, sees_only_jumps }
    }

    /// The ends of the support through which it sees anything.
    fn open_ends(&self) -> impl Iterator<Item = (Side, &Dense)> {
        Side::BOTH.into_iter().zip(&self.outside).filter(|(_, outside)| !outside.is_zero())
    }
}

/// The part of a factor in which the trial function is no finer than the test function.
#[derive(Debug)]
pub(super) struct Downward {
    pub(super) trial: Arc<Line>,
    pub(super) test: Arc<Line>,
    pub(super) blocks: Vec<Blocks>,
}

impl Downward {
    pub(super) fn new(factor: &Factor, trial: &Arc<Line>, test: &Arc<Line>) -> Result<Self> {
        let integrator = Integrator::new(factor, test, trial.order())?;
        let blocks = |((node, functions), own): ((Node, &Dense), &Dense)| {
            Ok(Blocks::new(integrator.functionals(node, functions)?, trial, node, own))
        };
        let blocks =
            test.unit_nodes().zip(&test.units).zip(&trial.units).map(blocks).collect::<Result<_>>()?;
        Ok(Self { trial: trial.clone(), test: test.clone(), blocks })
    }

    /// Whether any test function meets a strictly coarser trial function.
    pub(super) fn crosses_levels(&self) -> bool {
        let crosses = |blocks: &Blocks| !blocks.coarse.is_zero() || blocks.open_ends().next().is_some();
        self.blocks[1..].iter().any(crosses)
    }

    /// For the test functions of `nodes[first..]`, where `first` is 0 or past level 0, from the trial functions `up_to` some level.
    pub(super) fn circuit(&self, nodes: &[Node], first: usize, up_to: UpTo) -> Circuit {
        let (trial, test) = (&*self.trial, &*self.test);
        let read = if up_to == UpTo::Own || first == 0 { nodes.len() } else { first };
        let (circuit, inputs) = Circuit::new(read * trial.modes);
        let mut descent = Descent {
            trial,
            nodes,
            inputs: &inputs,
            up_to,
            circuit,
            sums: PartialSums::new(trial, nodes, &inputs),
            jumps: Jumps::new(trial, nodes, &inputs, self.blocks[0].outside[0].columns()),
            traces: vec![None; nodes.len()],
        };
        let mut outputs = Vec::with_capacity(nodes.len() * test.modes);
        for &node in [Node::ROOT].iter().filter(|_| first == 0).chain(&nodes[first.max(test.roots)..]) {
            let blocks = &self.blocks[test.unit(node)];
            let images = match blocks.sees_only_jumps {
                true => descent.by_jumps(node, blocks),
                false => descent.by_polynomials(node, blocks),
            };
            outputs.extend(descent.circuit.sum_of(&images, blocks.own.rows()));
        }
        descent.circuit.finish(outputs)
    }
}

/// The circuit of one fibre, on its way down the tree.
struct Descent<'a> {
    trial: &'a Line,
    nodes: &'a [Node],
    inputs: &'a [Slot],
    up_to: UpTo,
    circuit: Circuit,
    sums: PartialSums<'a>,
    jumps: Jumps<'a>,
    /// `[node][end][derivative]`.
    traces: Vec<Option<[Vec<Slot>; 2]>>,
}

impl<'a> Descent<'a> {
    /// The coefficients of `node`, if the fibre has it and its level counts.
    fn own(&self, node: Node) -> Option<&'a [Slot]> {
        let functions = self.trial.functions(self.nodes, node).filter(|_| self.up_to == UpTo::Own);
        functions.map(|functions| &self.inputs[functions])
    }

    fn by_jumps(&mut self, node: Node, blocks: &Blocks) -> Vec<Image> {
        let mut images = Vec::new();
        for (end, outside) in blocks.open_ends() {
            let (above, sign) = match end {
                Side::Lower => (Some(node.interval()), -1.0),
                Side::Upper => (node.interval().neighbour(end, self.trial.periodic), 1.0),
            };
            let Some(above) = above else { continue };
            images.push((outside.clone().scaled(sign), self.jumps.at(&mut self.circuit, above, self.up_to)));
        }
        if let Some(own) = self.own(node) {
            // The node's own traces are in those jumps, and are taken out again here.
            let add_traces = |sum: Dense, (end, outside): (Side, &Dense)| {
                let traces = unit_traces(self.trial, node, end, outside.columns());
                sum.clean_sum(1.0, &outside.dot_rows(&traces))
            };
            images.push((blocks.open_ends().fold(blocks.own.clone(), add_traces), own.to_vec()));
        }
        images
    }

    fn by_polynomials(&mut self, node: Node, blocks: &Blocks) -> Vec<Image> {
        let mut images = Vec::new();
        if node.level() > 0 && !blocks.coarse.is_zero() {
            images.push((blocks.coarse.clone(), self.sums.on(&mut self.circuit, node.interval())));
        }
        images.extend(self.own(node).map(|own| (blocks.own.clone(), own.to_vec())));
        for (end, outside) in blocks.open_ends() {
            let Some(next) = node.neighbour(end, self.trial.periodic) else { continue };
            let (own, facing, count) = (self.own(next), end.opposite(), outside.columns());
            let Self { circuit, sums, traces, .. } = self;
            // A face carries only so many derivatives. If they are few, each gets a gate; those of both ends of a node
            // read the same slots, so they are made together.
            let are_few = outside.rows() >= (2 * count).max(3);
            let Some(place) = position(self.nodes, self.trial.roots, next).filter(|_| are_few) else {
                let direct = sums.traces(circuit, (next, own), facing, count).into_iter();
                images.extend(direct.map(|(block, slots)| (outside.dot_rows(&block), slots)));
                continue;
            };
            let ends = traces[place].get_or_insert_with(|| {
                let ends = Side::BOTH.map(|end| sums.traces(circuit, (next, own), end, count));
                ends.map(|mut images| {
                    images.iter_mut().for_each(|(block, _)| *block = block.transposed());
                    circuit.sum_of(&images, count)
                })
            });
            images.push((outside.clone(), ends[facing as usize].clone()));
        }
        images
    }
}
