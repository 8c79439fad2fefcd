//! A one-dimensional map, as the circuit for each shape of fibre.

use super::{Circuit, Node};
use crate::Result;
use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

/// Up to this many inputs, a circuit is tried as a plain matrix.
const SHORT_FIBRE: usize = 100;

type Build = dyn Fn(&[Node]) -> Result<Circuit> + Send + Sync;

/// What one sweep applies. Clones share their circuits, so axes with the same functions build them once.
#[derive(Clone)]
pub(crate) struct Stage {
    /// Values a node, going in and coming out.
    pub(crate) modes: (usize, usize),
    build: Arc<Build>,
    built: Arc<Mutex<HashMap<Vec<Node>, Arc<Circuit>>>>,
}

impl Stage {
    /// `build` gets the nodes of a fibre, ascending, and returns the map on `[node][mode]`.
    pub(crate) fn new(
        modes: (usize, usize),
        build: impl Fn(&[Node]) -> Result<Circuit> + Send + Sync + 'static,
    ) -> Self {
        Self { modes, build: Arc::new(build), built: Arc::default() }
    }

    pub(crate) fn identity(modes: usize) -> Self {
        Self::new((modes, modes), move |nodes| Ok(Circuit::identity(nodes.len() * modes)))
    }

    pub(crate) fn circuit(&self, nodes: &[Node]) -> Result<Arc<Circuit>> {
        let built = || self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(circuit) = built().get(nodes) {
            return Ok(circuit.clone());
        }
        let circuit = (self.build)(nodes)?;
        let circuit =
            Arc::new(if circuit.inputs() <= SHORT_FIBRE { circuit.flattened_if_cheaper() } else { circuit });
        built().insert(nodes.to_vec(), circuit.clone());
        Ok(circuit)
    }

    pub(crate) fn transposed(&self) -> Self {
        let stage = self.clone();
        Self::new((self.modes.1, self.modes.0), move |nodes| Ok(stage.circuit(nodes)?.transposed()))
    }

    /// All of `stages` on one input. A node's outputs are `[stage][mode]`.
    pub(crate) fn fan_out(stages: Vec<Self>) -> Self {
        let (from, to) = stages[0].modes;
        Self::new((from, stages.len() * to), move |nodes| {
            let (mut circuit, inputs) = Circuit::new(nodes.len() * from);
            let mut results = Vec::new();
            for stage in &stages {
                results.push(circuit.call(&*stage.circuit(nodes)?, &inputs));
            }
            let of_node = |node: usize| results.iter().flat_map(move |result| &result[node * to..][..to]);
            let circuit = circuit.finish((0..nodes.len()).flat_map(of_node).copied().collect());
            Ok(circuit.without_repeats())
        })
    }

    /// The sum of `scale · stage`, each on an input of its own. A node's inputs are `[stage][mode]`.
    pub(crate) fn fan_in(stages: Vec<(f64, Self)>) -> Self {
        let (from, to) = stages[0].1.modes;
        Self::new((stages.len() * from, to), move |nodes| {
            let (_, inputs) = Circuit::new(nodes.len() * stages.len() * from);
            let circuits =
                stages.iter().map(|(_, stage)| stage.circuit(nodes)).collect::<Result<Vec<_>>>()?;
            let summand = |index: usize| {
                let own = inputs.chunks(from).skip(index).step_by(stages.len()).flatten().copied();
                (stages[index].0, &*circuits[index], own.collect())
            };
            let sum = Circuit::sum(inputs.len(), &(0..stages.len()).map(summand).collect::<Vec<_>>());
            // What several stages do last is then done once, to their sum.
            Ok(sum.transposed().without_repeats().transposed())
        })
    }

    /// `next` after `self`, on each fibre.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let (first, next) = (self.clone(), next.clone());
        Self::new((first.modes.0, next.modes.1), move |nodes| {
            Ok(first.circuit(nodes)?.then(&*next.circuit(nodes)?))
        })
    }
}

impl fmt::Debug for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Stage({} → {})", self.modes.0, self.modes.1)
    }
}
