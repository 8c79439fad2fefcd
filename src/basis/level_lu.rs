//! The block factorisation `K = L·U` by levels of a one-dimensional operator.
//!
//! Let `Kₗ` be `K` on the levels up to `l`. Then
//!
//! - `(L⁻¹r)ₗ` is the level-`l` part of `Kₗ⁻¹ r`,
//! - `U⁻¹z = Σₗ (zₗ - Kₗ₋₁⁻¹ K zₗ)`: each level made orthogonal to the coarser ones.
//!
//! Both take one solve a level. `L` and `U` couple functions far apart, so a Kronecker product of them is exact
//! only on a grid whose subspaces are complete.

use super::{Circuit, Node, Stage, Tabulated, elimination::solver, single_scale::leaf_solver};
use crate::{Error, Result};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

/// What `Kₗ` does on one set of nodes.
struct Level {
    solver: Circuit,
    /// From its finest level to the coarser ones.
    coupling: Circuit,
}

/// The factorisation of a factor whose leading minors are positive, such as a definite one.
pub(crate) struct LevelLu {
    factor: Tabulated,
    /// The functions of level 0 that are held at zero.
    fixed: Vec<bool>,
    levels: Mutex<HashMap<Vec<Node>, Arc<Level>>>,
}

impl LevelLu {
    pub(crate) fn new(factor: Tabulated, fixed: &[bool]) -> Arc<Self> {
        Arc::new(Self { factor, fixed: fixed.to_vec(), levels: Mutex::default() })
    }

    fn operator(&self, nodes: &[Node]) -> Circuit {
        self.factor.whole(nodes).without(&self.fixed)
    }

    /// The leading parts of the fibre that end with a level, coarsest first.
    fn levels(&self, nodes: &[Node]) -> Result<Vec<Arc<Level>>> {
        let mut known = self.levels.lock().unwrap_or_else(PoisonError::into_inner);
        let (modes, mut whole) = (self.factor.modes().0, None);
        let mut level = |count: usize| {
            let part = &nodes[..count];
            if let Some(level) = known.get(part) {
                return Ok(level.clone());
            }
            let solver = match self.factor.on_wavelets() {
                Some((factor, line)) => leaf_solver(factor, line, part)?,
                None => solver(whole.get_or_insert_with(|| self.operator(nodes).matrix()), count * modes),
            };
            let solver = solver.ok_or_else(|| {
                Error::unsupported(
                    "factorising an operator that is not positive definite",
                    "check its signs and penalty",
                )
            })?;
            let level = Arc::new(Level { solver, coupling: self.factor.upward_from_finest(part) });
            known.insert(part.to_vec(), level.clone());
            Ok(level)
        };
        let ends = (1..=nodes.len())
            .filter(|&end| nodes.get(end).is_none_or(|next| next.level() > nodes[end - 1].level()));
        ends.map(&mut level).collect()
    }

    /// Whether every pivot on the fibre `nodes` is positive.
    pub(crate) fn is_definite(&self, nodes: &[Node]) -> bool {
        self.levels(nodes).is_ok()
    }

    fn lower_inverse(&self, nodes: &[Node]) -> Result<Circuit> {
        let (mut circuit, inputs) = Circuit::new(nodes.len() * self.factor.modes().0);
        let mut outputs = Vec::with_capacity(inputs.len());
        for level in self.levels(nodes)? {
            let solution = circuit.call(&level.solver, &inputs[..level.solver.inputs()]);
            outputs.extend_from_slice(&solution[outputs.len()..]);
        }
        Ok(circuit.finish(outputs))
    }

    fn upper_inverse(&self, nodes: &[Node]) -> Result<Circuit> {
        let (mut circuit, inputs) = Circuit::new(nodes.len() * self.factor.modes().0);
        let mut corrections = Vec::new();
        for pair in self.levels(nodes)?.windows(2) {
            let [coarse, fine] = [0, 1].map(|i| pair[i].solver.inputs());
            let load = circuit.call(&pair[1].coupling, &inputs[coarse..fine]);
            corrections.push(circuit.call(&pair[0].solver, &load));
        }
        let output = |(i, &input): (usize, _)| {
            let finer = corrections.iter().filter_map(|correction| Some((*correction.get(i)?, -1.0)));
            circuit.gate(finer.chain([(input, 1.0)]))
        };
        let outputs = inputs.iter().enumerate().map(output).collect();
        Ok(circuit.finish(outputs).without(&self.fixed))
    }

    fn stage(self: &Arc<Self>, build: fn(&Self, &[Node]) -> Result<Circuit>) -> Stage {
        let lu = self.clone();
        Stage::new(self.factor.modes(), move |nodes| build(&lu, nodes))
    }

    /// `[L⁻¹, K⁻¹, U⁻¹]`.
    pub(crate) fn inverses(self: &Arc<Self>) -> [Stage; 3] {
        let whole = |lu: &Self, nodes: &[Node]| {
            Ok(lu.levels(nodes)?.pop().map_or_else(Circuit::default, |level| level.solver.clone()))
        };
        [self.stage(Self::lower_inverse), self.stage(whole), self.stage(Self::upper_inverse)]
    }

    /// `[U, L]`, as `U = L⁻¹K` and `L = K U⁻¹`.
    pub(crate) fn factors(self: &Arc<Self>) -> [Stage; 2] {
        [
            self.stage(|lu, nodes| Ok(lu.operator(nodes).then(&lu.lower_inverse(nodes)?))),
            self.stage(|lu, nodes| Ok(lu.upper_inverse(nodes)?.then(&lu.operator(nodes)))),
        ]
    }
}
