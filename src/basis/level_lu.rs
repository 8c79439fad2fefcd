//! The block factorisation `K = L·U` by levels of a one-dimensional operator.
//!
//! Let `Kₗ` be `K` on the levels up to `l`. Then
//!
//! - `(L⁻¹r)ₗ` is the level-`l` part of `Kₗ⁻¹ r`,
//! - `U⁻¹z = Σₗ (zₗ - Kₗ₋₁⁻¹ K zₗ)`: each level made orthogonal to the coarser ones.
//!
//! Both take one solve a level. `L` and `U` couple functions far apart, so a Kronecker product of them is exact
//! only on a grid whose subspaces are complete.

use super::{
    Circuit, Node, Stage, Tabulated,
    circuit::ZERO,
    elimination::{Row, solver},
    single_scale::leaf_solver,
};
use crate::{Error, Result};
use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
};

/// `K` and its solver on one set of nodes.
struct Level {
    matrix: Vec<Row>,
    solver: Circuit,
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
        let mut whole = None;
        let mut level = |count: usize| {
            if let Some(level) = known.get(&nodes[..count]) {
                return Ok(level.clone());
            }
            let whole: &Vec<Row> = whole.get_or_insert_with(|| self.operator(nodes).matrix());
            let size = count * self.factor.modes().0;
            let solver = match self.factor.on_wavelets() {
                Some((factor, line)) => leaf_solver(factor, line, &nodes[..count])?,
                None => solver(whole, size),
            };
            let solver = solver.ok_or_else(|| {
                Error::unsupported(
                    "factorising an operator that is not positive definite",
                    "check its signs and penalty",
                )
            })?;
            let leading =
                |row: &Row| row.iter().copied().take_while(|&(column, _)| (column as usize) < size).collect();
            let level = Arc::new(Level { matrix: whole[..size].iter().map(leading).collect(), solver });
            known.insert(nodes[..count].to_vec(), level.clone());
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
            let solution = circuit.call(&level.solver, &inputs[..level.matrix.len()]);
            outputs.extend_from_slice(&solution[outputs.len()..]);
        }
        Ok(circuit.finish(outputs))
    }

    fn upper_inverse(&self, nodes: &[Node]) -> Result<Circuit> {
        let (mut circuit, inputs) = Circuit::new(nodes.len() * self.factor.modes().0);
        let mut terms: Vec<_> = inputs.iter().map(|&input| vec![(input, 1.0)]).collect();
        for pair in self.levels(nodes)?.windows(2) {
            let coarse = pair[0].matrix.len();
            let from_finest = |row: &Row| {
                let finest = row.iter().filter(|&&(column, _)| column as usize >= coarse);
                circuit.gate(finest.map(|&(column, entry)| (inputs[column as usize], entry)))
            };
            let load: Vec<_> = pair[1].matrix[..coarse].iter().map(from_finest).collect();
            let correction = circuit.call(&pair[0].solver, &load);
            terms
                .iter_mut()
                .zip(correction)
                .filter(|(_, slot)| *slot != ZERO)
                .for_each(|(sum, slot)| sum.push((slot, -1.0)));
        }
        let outputs = terms.into_iter().map(|terms| circuit.gate(terms)).collect();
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
