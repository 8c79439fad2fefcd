//! A factor between two lines, as circuits.
//!
//! The fine-to-coarse part is the [coarse-to-fine one](super::downward) of the transposed factor, run backwards.

use super::{
    Circuit, Factor, Line, Node, Side, Stage,
    dense::Dense,
    downward::{Blocks, Downward},
    factor::Region,
    jumps::UpTo,
    spectral::SpectralMatrix,
    traces::unit_traces,
    weighted_wavelets::weighted_wavelets,
};
use crate::{Error, Result};
use std::sync::Arc;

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
            for (node, Blocks { coarse, own, outside, .. }) in part.test.unit_nodes().zip(&part.blocks) {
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
            Tables::Piecewise { forward, .. } => forward.circuit(nodes, 0, UpTo::Own),
            Tables::Spectral(matrix) => matrix.circuit(0..nodes.len(), nodes.len(), |from, to| from <= to),
        }
    }

    /// The part in which the trial function is strictly finer.
    pub(crate) fn upward(&self, nodes: &[Node]) -> Circuit {
        match &self.tables {
            Tables::Piecewise { backward, .. } => backward.circuit(nodes, 0, UpTo::Parent).transposed(),
            Tables::Spectral(matrix) => matrix.circuit(0..nodes.len(), nodes.len(), |from, to| from > to),
        }
    }

    /// The same from the finest level of `nodes` alone, to the coarser ones.
    pub(super) fn upward_from_finest(&self, nodes: &[Node]) -> Circuit {
        let first = nodes.partition_point(|node| node.level() < nodes[nodes.len() - 1].level());
        match &self.tables {
            _ if first == 0 => Circuit::default(),
            Tables::Piecewise { backward, .. } => backward.circuit(nodes, first, UpTo::Parent).transposed(),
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
                    Ok(part.circuit(nodes, 0, UpTo::Own))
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
