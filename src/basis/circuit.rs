//! Linear maps on one fibre as straight-line programs: the one thing that the kernel runs.
//!
//! A sparse matrix, a fast transform and a triangular solve are all lists of gates
//! `slot[k] = Σ weight · slot[source]`, each over earlier slots. The first slots are the inputs.

use super::{
    dense::{Dense, denoised},
    sparse::sorted,
};
use std::collections::HashMap;

/// A value in a circuit.
pub(crate) type Slot = u32;

/// The value zero, which no gate stores.
pub(crate) const ZERO: Slot = Slot::MAX;

/// A block, and the slots that it multiplies.
pub(super) type Image = (Dense, Vec<Slot>);

/// A linear map as a list of gates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Circuit {
    inputs: usize,
    /// Where each gate's terms end.
    ends: Vec<u32>,
    sources: Vec<Slot>,
    weights: Vec<f64>,
    outputs: Vec<Slot>,
}

impl Circuit {
    /// A circuit with no gates yet, and its input slots.
    pub(crate) fn new(inputs: usize) -> (Self, Vec<Slot>) {
        (Self { inputs, ..Self::default() }, (0..inputs as Slot).collect())
    }

    pub(crate) fn identity(size: usize) -> Self {
        let (circuit, inputs) = Self::new(size);
        circuit.finish(inputs)
    }

    pub(crate) fn inputs(&self) -> usize {
        self.inputs
    }

    pub(crate) fn outputs(&self) -> &[Slot] {
        &self.outputs
    }

    pub(crate) fn slots(&self) -> usize {
        self.inputs + self.ends.len()
    }

    pub(crate) fn multiply_adds(&self) -> usize {
        self.sources.len()
    }

    /// Multiply-adds, with a gate's store counted as five.
    pub(crate) fn cost(&self) -> usize {
        self.sources.len() + 5 * self.ends.len()
    }

    /// The sources and weights of each gate, in order.
    #[inline(always)]
    pub(crate) fn gates(&self) -> impl Iterator<Item = (&[Slot], &[f64])> {
        self.ends.iter().scan(0, |start, &end| {
            let terms = std::mem::replace(start, end as usize)..end as usize;
            Some((&self.sources[terms.clone()], &self.weights[terms]))
        })
    }

    pub(crate) fn terms(&self, gate: usize) -> impl Iterator<Item = (Slot, f64)> + '_ {
        let terms = if gate == 0 { 0 } else { self.ends[gate - 1] as usize }..self.ends[gate] as usize;
        self.sources[terms.clone()].iter().copied().zip(self.weights[terms].iter().copied())
    }

    /// The slot that holds `Σ weight · source`.
    pub(crate) fn gate(&mut self, terms: impl IntoIterator<Item = (Slot, f64)>) -> Slot {
        let start = self.sources.len();
        for (source, weight) in terms {
            if source != ZERO && weight != 0.0 {
                self.sources.push(source);
                self.weights.push(weight);
            }
        }
        if self.sources.len() == start {
            return ZERO;
        }
        if self.weights[start..] == [1.0] {
            self.weights.pop();
            return self.sources.pop().unwrap_or(ZERO);
        }
        self.ends.push(self.sources.len() as u32);
        (self.slots() - 1) as Slot
    }

    /// The slots that hold `Σ block · slots`, for blocks of so many `rows`.
    pub(super) fn sum_of(&mut self, images: &[Image], rows: usize) -> Vec<Slot> {
        let terms = |i: usize| {
            images
                .iter()
                .flat_map(move |(block, slots)| slots.iter().copied().zip(block.row(i).iter().copied()))
        };
        (0..rows).map(|i| self.gate(terms(i))).collect()
    }

    /// Appends the gates of `other`, fed from `inputs`, and returns its outputs.
    pub(crate) fn call(&mut self, other: &Self, inputs: &[Slot]) -> Vec<Slot> {
        self.call_gates(other, inputs, |_| true)
    }

    fn call_gates(&mut self, other: &Self, inputs: &[Slot], wanted: impl Fn(usize) -> bool) -> Vec<Slot> {
        let mut moved = Vec::with_capacity(other.slots());
        moved.extend_from_slice(inputs);
        for gate in 0..other.ends.len() {
            let terms = other.terms(gate).map(|(source, weight)| (moved[source as usize], weight));
            let slot = if wanted(gate) { self.gate(terms) } else { ZERO };
            moved.push(slot);
        }
        other.outputs.iter().map(|&slot| moved.get(slot as usize).copied().unwrap_or(ZERO)).collect()
    }

    /// Sets the outputs, and drops the gates that none of them needs.
    pub(crate) fn finish(mut self, outputs: Vec<Slot>) -> Self {
        self.outputs = outputs;
        let mut needed = vec![false; self.slots()];
        self.outputs.iter().filter(|&&slot| slot != ZERO).for_each(|&slot| needed[slot as usize] = true);
        for gate in (0..self.ends.len()).rev() {
            if needed[self.inputs + gate] {
                self.terms(gate).for_each(|(source, _)| needed[source as usize] = true);
            }
        }
        if needed[self.inputs..].iter().all(|&needed| needed) {
            return self;
        }
        let (mut pruned, inputs) = Self::new(self.inputs);
        pruned.outputs = pruned.call_gates(&self, &inputs, |gate| needed[self.inputs + gate]);
        pruned
    }

    /// `next` applied to the outputs of `self`.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let mut circuit = self.clone();
        let outputs = circuit.call(next, &self.outputs);
        circuit.finish(outputs)
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        let inputs = Self::new(self.inputs).1;
        Self::sum(self.inputs, &[(1.0, self, inputs.clone()), (1.0, other, inputs)])
    }

    /// `Σ scale · circuit`, each fed from its own choice among so many `inputs`. The gates that only make one output are
    /// merged, since each gate costs the kernel as much as several terms.
    pub(crate) fn sum(inputs: usize, summands: &[(f64, &Self, Vec<Slot>)]) -> Self {
        let (mut sum, count) =
            (Self::new(inputs).0, summands.first().map_or(0, |first| first.1.outputs.len()));
        // For each summand: the output that each slot alone makes, and where its other slots are in the sum.
        let made: Vec<_> = summands.iter().map(|(_, circuit, _)| circuit.outputs_made()).collect();
        let mut moved: Vec<Vec<Slot>> = summands.iter().map(|(.., inputs)| inputs.clone()).collect();
        let add_up = |sum: &mut Self, moved: &[Vec<Slot>], output: usize| {
            sum.gate(summands.iter().zip(&made).zip(moved).flat_map(
                |(((scale, circuit, _), made), moved)| {
                    let slot = circuit.outputs[output];
                    let gate =
                        made.get(slot as usize).and_then(|made| made.map(|_| slot as usize - circuit.inputs));
                    let whole = (gate.is_none() && slot != ZERO).then_some((slot, 1.0));
                    let terms = gate.into_iter().flat_map(|gate| circuit.terms(gate)).chain(whole);
                    terms.map(move |(source, weight)| (moved[source as usize], scale * weight))
                },
            ))
        };
        let mut outputs = vec![None; count];
        for (index, (_, circuit, _)) in summands.iter().enumerate() {
            for (gate, made) in made[index][circuit.inputs..].iter().enumerate() {
                let slot = match *made {
                    None => sum.gate(
                        circuit.terms(gate).map(|(source, weight)| (moved[index][source as usize], weight)),
                    ),
                    Some(output) if index + 1 == summands.len() => {
                        *outputs[output].insert(add_up(&mut sum, &moved, output))
                    }
                    Some(_) => ZERO,
                };
                moved[index].push(slot);
            }
        }
        let outputs = (0..count)
            .map(|output| outputs[output].unwrap_or_else(|| add_up(&mut sum, &moved, output)))
            .collect();
        sum.finish(outputs)
    }

    /// For each slot: the output that it is, if it is a gate that nothing else reads.
    fn outputs_made(&self) -> Vec<Option<usize>> {
        let mut readers = vec![0u32; self.slots()];
        let slots = || {
            self.outputs
                .iter()
                .map(|&slot| slot as usize)
                .enumerate()
                .filter(|&(_, slot)| slot != ZERO as usize)
        };
        self.sources.iter().for_each(|&slot| readers[slot as usize] += 1);
        slots().for_each(|(_, slot)| readers[slot] += 1);
        let mut made = vec![None; self.slots()];
        slots()
            .filter(|&(_, slot)| slot >= self.inputs && readers[slot] == 1)
            .for_each(|(output, slot)| made[slot] = Some(output));
        made
    }

    /// The same map with the inputs and outputs that `fixed` marks, at the start of the fibre, set to zero.
    pub(crate) fn without(self, fixed: &[bool]) -> Self {
        if !fixed.contains(&true) {
            return self;
        }
        let clear = |slots: &mut [Slot]| {
            slots.iter_mut().zip(fixed).filter(|(_, f)| **f).for_each(|(s, _)| *s = ZERO)
        };
        let (mut circuit, mut inputs) = Self::new(self.inputs);
        clear(&mut inputs);
        let mut outputs = circuit.call(&self, &inputs);
        clear(&mut outputs);
        circuit.finish(outputs)
    }

    /// The transposed map: the same gates, run backwards.
    pub(crate) fn transposed(&self) -> Self {
        // uses[starts[s]..starts[s + 1]]: who reads slot s, as a slot of `self` or, past those, an output.
        let from_outputs = self.outputs.iter().enumerate().map(|(i, &slot)| (slot, self.slots() + i, 1.0));
        let from_gate =
            |gate: usize| self.terms(gate).map(move |(source, weight)| (source, self.inputs + gate, weight));
        let reads = || {
            from_outputs.clone().filter(|read| read.0 != ZERO).chain((0..self.ends.len()).flat_map(from_gate))
        };
        let mut starts = vec![0; self.slots() + 2];
        reads().for_each(|(slot, ..)| starts[slot as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut uses = vec![(0, 0.0); starts[self.slots() + 1]];
        reads().for_each(|(slot, reader, weight)| {
            uses[starts[slot as usize + 1]] = (reader, weight);
            starts[slot as usize + 1] += 1;
        });
        let (mut circuit, inputs) = Self::new(self.outputs.len());
        let mut adjoint = [vec![ZERO; self.slots()], inputs].concat();
        for slot in (0..self.slots()).rev() {
            let terms = uses[starts[slot]..starts[slot + 1]]
                .iter()
                .map(|&(reader, weight)| (adjoint[reader], weight));
            adjoint[slot] = circuit.gate(terms);
        }
        adjoint.truncate(self.inputs);
        circuit.finish(adjoint)
    }

    /// The same map, with each gate that repeats an earlier one left out.
    pub(crate) fn without_repeats(&self) -> Self {
        let (mut circuit, mut moved) = Self::new(self.inputs);
        // By a hash of the terms. Of two gates that collide, the later is just not remembered.
        let mut known = HashMap::with_capacity(self.ends.len());
        for gate in 0..self.ends.len() {
            let terms = || self.terms(gate).map(|(source, weight)| (moved[source as usize], weight));
            let mix = |hash: u64, (source, weight): (Slot, f64)| {
                (hash.rotate_left(23) ^ weight.to_bits() ^ u64::from(source))
                    .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            };
            let earlier = *known.entry(terms().fold(0, mix)).or_insert(circuit.ends.len());
            let repeats = earlier < circuit.ends.len() && circuit.terms(earlier).eq(terms());
            moved.push(if repeats { (self.inputs + earlier) as Slot } else { circuit.gate(terms()) });
        }
        circuit.outputs =
            self.outputs.iter().map(|&slot| moved.get(slot as usize).copied().unwrap_or(ZERO)).collect();
        circuit
    }

    /// The matrix, as rows of `(column, entry)` in ascending order, without the entries that cancel.
    pub(crate) fn matrix(&self) -> Vec<Vec<(u32, f64)>> {
        self.matrix_within(usize::MAX).unwrap_or_default()
    }

    /// The same, unless its rows of several entries have more than `most` in all.
    fn matrix_within(&self, mut most: usize) -> Option<Vec<Vec<(u32, f64)>>> {
        let mut is_output = vec![false; self.inputs + self.ends.len()];
        self.outputs.iter().filter(|&&slot| slot != ZERO).for_each(|&slot| is_output[slot as usize] = true);
        // entries[starts[s]..starts[s + 1]]: slot s in terms of the inputs.
        let mut entries: Vec<(u32, f64)> = (0..self.inputs as u32).map(|column| (column, 1.0)).collect();
        let mut starts: Vec<usize> = (0..=self.inputs).collect();
        let (mut sums, mut touched) = (vec![(0.0, 0.0); self.inputs], vec![0; self.inputs + 1]);
        for gate in 0..self.ends.len() {
            let mut count = 0;
            for (source, weight) in self.terms(gate) {
                for &(column, entry) in &entries[starts[source as usize]..starts[source as usize + 1]] {
                    let (sum, size) = &mut sums[column as usize];
                    // A branch on whether the column is new would be mispredicted too often.
                    touched[count] = column;
                    count += usize::from(*size == 0.0);
                    *sum += weight * entry;
                    *size += (weight * entry).abs().max(f64::MIN_POSITIVE);
                }
            }
            for &column in &touched[..count] {
                let (sum, size) = std::mem::take(&mut sums[column as usize]);
                if denoised(sum, size) != 0.0 {
                    entries.push((column, sum));
                }
            }
            let length = entries.len() - starts[self.inputs + gate];
            if is_output[self.inputs + gate] && length > 1 {
                most = most.checked_sub(length)?;
            }
            starts.push(entries.len());
        }
        let row = |&slot: &Slot| {
            let range = if slot == ZERO { 0..0 } else { starts[slot as usize]..starts[slot as usize + 1] };
            sorted(entries[range].to_vec())
        };
        Some(self.outputs.iter().map(row).collect())
    }

    /// The same map with one gate an output, if that is cheaper.
    pub(crate) fn flattened_if_cheaper(self) -> Self {
        let Some(matrix) = self.matrix_within(self.cost()) else { return self };
        let (mut flat, _) = Self::new(self.inputs);
        let outputs = matrix.into_iter().map(|row| flat.gate(row)).collect();
        if flat.cost() < self.cost() { flat.finish(outputs) } else { self }
    }
}
