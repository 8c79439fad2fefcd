//! A factor between two lines, as circuits whose cost is linear in the length of a fibre.
//!
//! On the support of a test function, all coarser trial functions add up to one polynomial. One pass from
//! coarse to fine carries those polynomials down the tree, and each test function meets its own and its two
//! neighbours'. The fine-to-coarse part is the same circuit for the transposed factor, run backwards.

use super::{
    Circuit, Factor, Interval, Line, Node, Side, Stage,
    blocks::{Functionals, Integrator},
    circuit::Slot,
    dense::Dense,
    factor::Region,
    legendre::{legendre_vec, polynomial, refinement},
    line::position,
    spectral::SpectralMatrix,
    weighted_wavelets::weighted_wavelets,
};
use crate::{Error, Result};
use std::sync::Arc;

/// What one unit of test functions takes from the trial functions of its own and coarser levels.
#[derive(Clone, Debug)]
struct Blocks {
    /// `[v][k]`: from the polynomial that the coarser levels make on the support.
    coarse: Dense,
    /// `[v][u]`: from the unit's own trial functions.
    own: Dense,
    /// `[end][v][derivative]`: from the derivatives just outside the support.
    outside: [Dense; 2],
}

/// The part of a factor in which the trial function is no finer than the test function.
#[derive(Debug)]
struct Downward {
    trial: Arc<Line>,
    test: Arc<Line>,
    blocks: Vec<Blocks>,
}

impl Downward {
    fn new(factor: &Factor, trial: &Arc<Line>, test: &Arc<Line>) -> Result<Self> {
        let integrator = Integrator::new(factor, test, trial.order())?;
        let blocks = |((node, functions), own): ((Node, &Dense), &Dense)| {
            let Functionals { inside, outside } = integrator.functionals(node, functions)?;
            Ok(Blocks {
                coarse: inside.dot_rows(refinement(trial.order())),
                own: inside.dot_rows(own),
                outside,
            })
        };
        let blocks =
            test.unit_nodes().zip(&test.units).zip(&trial.units).map(blocks).collect::<Result<_>>()?;
        Ok(Self { trial: trial.clone(), test: test.clone(), blocks })
    }

    /// Whether any test function meets a strictly coarser trial function.
    fn crosses_levels(&self) -> bool {
        let crosses =
            |blocks: &Blocks| !(blocks.coarse.is_zero() && blocks.outside.iter().all(Dense::is_zero));
        self.blocks[1..].iter().any(crosses)
    }

    /// For the test functions of `nodes[first..]`, where `first` is 0 or past level 0. With `own_level`, the trial
    /// functions of the test function's level count too.
    fn circuit(&self, nodes: &[Node], first: usize, own_level: bool) -> Circuit {
        let (trial, test) = (&*self.trial, &*self.test);
        let read = if own_level || first == 0 { nodes.len() } else { first };
        let (mut circuit, inputs) = Circuit::new(read * trial.modes);
        let mut sums = PartialSums::new(trial, nodes, &inputs);
        let mut outputs = Vec::with_capacity(nodes.len() * test.modes);
        // [node][end][derivative]
        let mut traces: Vec<Option<[Vec<Slot>; 2]>> = vec![None; nodes.len()];
        for &node in [Node::ROOT].iter().filter(|_| first == 0).chain(&nodes[first.max(test.roots)..]) {
            let blocks = &self.blocks[test.unit(node)];
            let mut parts: Vec<(Dense, Vec<Slot>)> = Vec::new();
            if node.level() > 0 && !blocks.coarse.is_zero() {
                parts.push((blocks.coarse.clone(), sums.on(&mut circuit, node.interval())));
            }
            if let Some(own) = trial.functions(nodes, node).filter(|_| own_level) {
                parts.push((blocks.own.clone(), inputs[own].to_vec()));
            }
            for end in Side::BOTH.into_iter().filter(|&end| !blocks.outside[end as usize].is_zero()) {
                let Some(next) = node.neighbour(end, test.periodic) else { continue };
                let (outside, facing) = (&blocks.outside[end as usize], end.opposite());
                let own =
                    trial.functions(nodes, next).filter(|_| own_level).map(|functions| &inputs[functions]);
                let count = outside.columns();
                // A face carries only so many derivatives. If they are few, each gets a gate; those of both ends of a node
                // read the same slots, so they are made together.
                let are_few = outside.rows() >= (2 * count).max(3);
                let Some(place) = position(nodes, test.roots, next).filter(|_| are_few) else {
                    let direct = sums.traces(&mut circuit, (next, own), facing, count).into_iter();
                    parts.extend(direct.map(|(block, slots)| (outside.dot_rows(&block), slots)));
                    continue;
                };
                let ends = traces[place].get_or_insert_with(|| {
                    let ends = Side::BOTH.map(|end| sums.traces(&mut circuit, (next, own), end, count));
                    ends.map(|mut parts| {
                        parts.iter_mut().for_each(|(block, _)| *block = block.transposed());
                        sum_of(&mut circuit, &parts, count)
                    })
                });
                parts.push((outside.clone(), ends[facing as usize].clone()));
            }
            outputs.extend(sum_of(&mut circuit, &parts, blocks.own.rows()));
        }
        circuit.finish(outputs)
    }
}

/// The gates of `Σ block · slots`, for blocks of so many `rows`.
fn sum_of(circuit: &mut Circuit, parts: &[(Dense, Vec<Slot>)], rows: usize) -> Vec<Slot> {
    let terms = |i: usize| {
        parts.iter().flat_map(move |(block, slots)| slots.iter().copied().zip(block.row(i).iter().copied()))
    };
    (0..rows).map(|i| circuit.gate(terms(i))).collect()
}

/// `[k][derivative]`: the physical derivatives of the polynomials of `piece` at one of its ends.
pub(super) fn polynomial_traces(line: &Line, piece: Interval, end: Side, count: usize) -> Dense {
    let values: Vec<_> = (0..count).map(|order| legendre_vec(line.order(), end.end(), order)).collect();
    Dense::from_fn(line.order(), count, |k, order| {
        values[order][k] / (piece.width() * line.length()).powi(order as i32)
    })
}

/// `[u][derivative]`: the same for the functions of the unit of `node`.
fn unit_traces(line: &Line, node: Node, end: Side, count: usize) -> Dense {
    let (unit, width) = (&line.units[line.unit(node)], 0.5 * node.interval().width() * line.length());
    Dense::from_fn(unit.rows(), count, |u, order| {
        let piece = &unit.row(u)[end as usize * line.order()..][..line.order()];
        polynomial(piece, end.end(), order) / width.powi(order as i32)
    })
}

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
    fn traces(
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

/// A factor between a trial and a test line, which have the same nodes.
#[derive(Clone, Debug)]
pub(crate) struct Tabulated {
    factor: Factor,
    trial: Arc<Line>,
    test: Arc<Line>,
    tables: Tables,
}

#[derive(Clone, Debug)]
enum Tables {
    /// For the factor, and for its transpose.
    Piecewise {
        forward: Arc<Downward>,
        backward: Arc<Downward>,
    },
    Spectral(Arc<SpectralMatrix>),
}

impl Tabulated {
    pub(crate) fn new(factor: &Factor, trial: &Arc<Line>, test: &Arc<Line>) -> Result<Self> {
        if factor.pieces.iter().any(|piece| matches!(piece.region, Region::Point(_))) {
            return Err(Error::unsupported(
                "a point factor in an operator",
                "use `Factor::point` in loads only",
            ));
        }
        let tables = if trial.is_spectral() || test.is_spectral() {
            Tables::Spectral(Arc::new(SpectralMatrix::new(factor, trial, test)?))
        } else {
            let (forward, transposed) = (Arc::new(Downward::new(factor, trial, test)?), factor.transpose());
            let symmetric = Arc::ptr_eq(trial, test) && transposed == *factor;
            let backward =
                if symmetric { forward.clone() } else { Arc::new(Downward::new(&transposed, test, trial)?) };
            Tables::Piecewise { forward, backward }
        };
        Ok(Self { factor: factor.clone(), trial: trial.clone(), test: test.clone(), tables })
    }

    /// Values a node, going in and coming out.
    pub(crate) fn modes(&self) -> (usize, usize) {
        (self.trial.modes, self.test.modes)
    }

    /// Whether a coarser trial function feeds a finer test function, and whether a finer one feeds a coarser.
    pub(crate) fn directions(&self) -> (bool, bool) {
        match &self.tables {
            Tables::Piecewise { forward, backward } => (forward.crosses_levels(), backward.crosses_levels()),
            Tables::Spectral(matrix) => {
                (matrix.couples(|from, to| from < to), matrix.couples(|from, to| from > to))
            }
        }
    }

    /// The numbers that define the map, by the level of the finer function. They are linear in the factor, and laid out
    /// alike for all factors between the same lines.
    pub(crate) fn entries_by_level(&self) -> Vec<Vec<f64>> {
        let (forward, backward) = match &self.tables {
            Tables::Piecewise { forward, backward } => (forward, backward),
            Tables::Spectral(matrix) => return matrix.entries_by_level(),
        };
        let mut levels = vec![Vec::new(); self.test.depth() as usize + 1];
        for part in [forward, backward] {
            for (node, Blocks { coarse, own, outside }) in part.test.unit_nodes().zip(&part.blocks) {
                let entries = &mut levels[node.level() as usize];
                entries.extend(coarse.entries().iter().chain(own.entries()));
                for traces in outside.iter().flat_map(|end| (0..end.rows()).map(|i| end.row(i))) {
                    entries.extend(
                        traces.iter().copied().chain(std::iter::repeat(0.0)).take(part.trial.order()),
                    );
                }
            }
        }
        levels
    }

    /// The part in which the trial function is no finer than the test function.
    pub(crate) fn downward(&self, nodes: &[Node]) -> Circuit {
        match &self.tables {
            Tables::Piecewise { forward, .. } => forward.circuit(nodes, 0, true),
            Tables::Spectral(matrix) => matrix.circuit(0..nodes.len(), nodes.len(), |from, to| from <= to),
        }
    }

    /// The part in which the trial function is strictly finer.
    pub(crate) fn upward(&self, nodes: &[Node]) -> Circuit {
        match &self.tables {
            Tables::Piecewise { backward, .. } => backward.circuit(nodes, 0, false).transposed(),
            Tables::Spectral(matrix) => matrix.circuit(0..nodes.len(), nodes.len(), |from, to| from > to),
        }
    }

    /// The same from the finest level of `nodes` alone, to the coarser ones.
    pub(super) fn upward_from_finest(&self, nodes: &[Node]) -> Circuit {
        let first = nodes.partition_point(|node| node.level() < nodes[nodes.len() - 1].level());
        match &self.tables {
            _ if first == 0 => Circuit::default(),
            Tables::Piecewise { backward, .. } => backward.circuit(nodes, first, false).transposed(),
            Tables::Spectral(matrix) => matrix.circuit(first..nodes.len(), first, |_, _| true),
        }
    }

    pub(crate) fn whole(&self, nodes: &[Node]) -> Circuit {
        if let Tables::Spectral(matrix) = &self.tables {
            return matrix.circuit(0..nodes.len(), nodes.len(), |_, _| true);
        }
        let circuit = self.downward(nodes).plus(&self.upward(nodes));
        // As a matrix, each function meets its ancestors and descendants: cheaper while the tree is shallow.
        let ancestors: usize = nodes.iter().map(|node| node.level() as usize + 1).sum();
        let flat_cost = 3 * ancestors * self.modes().0 * self.modes().1 / 2;
        if flat_cost < circuit.cost() { circuit.flattened_if_cheaper() } else { circuit }
    }

    /// The factor and its line, if that is orthonormal, complete, and both trial and test.
    pub(super) fn on_wavelets(&self) -> Option<(&Factor, &Line)> {
        let (trial, test) = (&self.trial, &self.test);
        let fits = trial.has_unit_mass(test) && trial.modes == trial.order();
        fits.then_some((&self.factor, trial))
    }

    /// The diagonal as `[node][mode]`, for equal numbers of modes.
    pub(crate) fn diagonal(&self) -> Vec<f64> {
        let Downward { trial, test, blocks } = match &self.tables {
            Tables::Piecewise { forward, .. } => &**forward,
            Tables::Spectral(matrix) => return matrix.diagonal(),
        };
        let mut diagonal = Vec::with_capacity(test.nodes.len() * test.modes);
        for (node, blocks) in test.unit_nodes().zip(blocks) {
            let wraps = |&end: &Side| node.neighbour(end, test.periodic) == Some(node);
            let wrapped = Side::BOTH.into_iter().filter(wraps).map(|end| {
                let outside = &blocks.outside[end as usize];
                outside.dot_rows(&unit_traces(trial, node, end.opposite(), outside.columns()))
            });
            let parts: Vec<Dense> = wrapped.chain([blocks.own.clone()]).collect();
            diagonal
                .extend((0..blocks.own.rows()).map(|i| parts.iter().map(|part| part[(i, i)]).sum::<f64>()));
        }
        diagonal
    }

    /// `[U, L]` with `L·U` the factor, both within ancestors and descendants, for a mass matrix with a weight
    /// of one sign between discontinuous families: `a(u, v) = Σ a(u, φ) a(φ, v)` over wavelets `φ` that are
    /// orthonormal in that weight.
    pub(crate) fn local_product(&self) -> Result<Option<[Stage; 2]>> {
        let (trial, test) = (&self.trial, &self.test);
        if trial.family.continuous || test.family.continuous || !self.factor.is_mass() {
            return Ok(None);
        }
        if trial.is_spectral() {
            return SpectralMatrix::product(&self.factor, trial, test);
        }
        let richer = if trial.order() > test.order() { trial } else { test };
        for sign in [1.0, -1.0] {
            let positive = self.factor.clone() * sign;
            let Some(wavelets) = weighted_wavelets(&positive, richer)?.map(Arc::new) else { continue };
            let stage = |factor: &Factor, line: &Arc<Line>| {
                let part = Downward::new(factor, &wavelets, line)?;
                Ok::<_, Error>(Stage::new((wavelets.modes, line.modes), move |nodes| {
                    Ok(part.circuit(nodes, 0, true))
                }))
            };
            let down = stage(&self.factor, test)?;
            let mirrored =
                if sign > 0.0 && Arc::ptr_eq(trial, test) { down.clone() } else { stage(&positive, trial)? };
            return Ok(Some([mirrored.transposed(), down]));
        }
        Ok(None)
    }
}
