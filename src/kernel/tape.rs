//! A circuit as the kernel runs it: its gates in groups that share their sources, and its values assigned to rows.

use crate::basis::{Circuit, Slot, ZERO};
use std::ops::Range;

/// The most gates in a group.
pub(super) const GROUP: usize = 4;
/// In a short tape. More rows of the vectors themselves evict each other from the first-level cache.
pub(super) const MOST_ROWS: usize = 32;
/// The blocks of weights that are remembered.
const RECENT: usize = 256;

/// Gates that are summed together, each source loaded once.
#[derive(Debug)]
pub(super) struct Group {
    pub(super) sources: u32,
    pub(super) gates: u32,
    /// Where its `[source][gate]` start in the weights.
    pub(super) weights: u32,
    /// The row that each gate fills.
    pub(super) targets: [u32; GROUP],
}

/// The inputs are the first rows and the outputs the next. Any other value takes the row that was freed last, which
/// is still in the cache.
#[derive(Debug, Default)]
pub(super) struct Tape {
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) rows: usize,
    /// Without the zeros that fill a group.
    pub(super) multiply_adds: usize,
    /// Whether its gates read inputs only, and fill outputs only.
    is_flat: bool,
    pub(super) groups: Vec<Group>,
    /// No group has more gates.
    pub(super) most_gates: usize,
    /// `[group][source]`: rows.
    pub(super) sources: Vec<u32>,
    /// Groups with the same weights, as the nodes of a level often have, share them.
    pub(super) weights: Vec<f64>,
    /// A short and square tape once more. For each node: the nodes that it reads, and `[those][their mode][its mode]`.
    pub(super) blocks: Vec<(Vec<usize>, Vec<f64>)>,
}

impl Tape {
    /// The circuit has so many `modes` a node.
    pub(super) fn new(circuit: &Circuit, modes: usize) -> Self {
        const UNPLACED: u32 = u32::MAX;
        let (inputs, outputs, multiply_adds) =
            (circuit.inputs(), circuit.outputs().len(), circuit.multiply_adds());
        let mut tape = Self { inputs, outputs, rows: inputs + outputs, multiply_adds, ..Self::default() };
        tape.sources.reserve(multiply_adds / 2);
        let mut row_of: Vec<u32> = (0..inputs as u32).collect();
        row_of.resize(circuit.slots(), UNPLACED);
        let mut readers = vec![0u32; circuit.slots()];
        circuit.gates().flat_map(|(sources, _)| sources).for_each(|&slot| readers[slot as usize] += 1);
        // An output that is zero, an input or another output takes a gate of its own, at the end.
        let mut copies = Vec::new();
        for (row, &slot) in (inputs as u32..).zip(circuit.outputs()) {
            match row_of.get_mut(slot as usize) {
                Some(place) if *place == UNPLACED => *place = row,
                _ => copies.push((slot, row)),
            }
            readers.get_mut(slot as usize).into_iter().for_each(|readers| *readers += 1);
        }
        let (mut union, mut free, mut first) = (Union::new(circuit, modes), Vec::new(), inputs);
        let mut recent = [0; RECENT];
        tape.most_gates = union.most_gates;
        while first < circuit.slots() {
            let slots = union.take_group(first);
            let (start, mut targets) = (tape.weights.len(), [0; GROUP]);
            tape.sources.extend(union.sources.iter().map(|&source| row_of[source as usize]));
            tape.weights.resize(start + union.sources.len() * slots.len(), 0.0);
            for (gate, slot) in slots.clone().enumerate() {
                for (source, weight) in circuit.terms(slot - inputs) {
                    tape.weights[start + union.places[source as usize] as usize * slots.len() + gate] +=
                        weight;
                    readers[source as usize] -= 1;
                    free.extend((readers[source as usize] == 0).then_some(row_of[source as usize]));
                }
            }
            for (row, target) in row_of[slots.clone()].iter_mut().zip(&mut targets) {
                if *row == UNPLACED {
                    *row = free.pop().unwrap_or(tape.rows as u32);
                    tape.rows = tape.rows.max(*row as usize + 1);
                }
                *target = *row;
            }
            let weights = tape.share_weights(start, &mut recent);
            tape.groups.push(Group {
                weights,
                sources: union.sources.len() as u32,
                gates: slots.len() as u32,
                targets,
            });
            first = slots.end;
        }
        let weights = tape.weights.len() as u32;
        tape.weights.extend([1.0; GROUP]);
        for alike in copies.chunk_by(|a, b| a.0 == b.0).flat_map(|alike| alike.chunks(union.most_gates)) {
            let (slot, targets) = (alike[0].0, std::array::from_fn(|gate| alike[gate % alike.len()].1));
            tape.sources.extend(row_of.get(slot as usize));
            tape.groups.push(Group {
                sources: u32::from(slot != ZERO),
                gates: alike.len() as u32,
                weights,
                targets,
            });
        }
        tape.sources.shrink_to_fit();
        let targets = tape.groups.iter().flat_map(|group| &group.targets);
        assert!(tape.sources.iter().chain(targets).all(|&row| (row as usize) < tape.rows));
        let fills_outputs =
            |group: &Group| group.targets[..group.gates as usize].iter().all(|&row| row as usize >= inputs);
        tape.is_flat = tape.rows == inputs + outputs
            && tape.sources.iter().all(|&row| (row as usize) < inputs)
            && tape.groups.iter().all(fills_outputs);
        if tape.is_short() && inputs == outputs {
            tape.blocks = (0..outputs / modes).map(|node| tape.blocks_of(node, modes)).collect();
        }
        tape
    }

    /// Whether it can run on the vectors themselves.
    pub(super) fn is_short(&self) -> bool {
        self.is_flat && self.rows <= MOST_ROWS
    }

    /// Of one `node` of a flat tape.
    fn blocks_of(&self, node: usize, modes: usize) -> (Vec<usize>, Vec<f64>) {
        let (mut all, mut sources) = (vec![0.0; self.inputs * modes], self.sources.iter());
        for group in &self.groups {
            let weights = self.weights[group.weights as usize..].chunks(group.gates as usize);
            for (&source, weights) in sources.by_ref().take(group.sources as usize).zip(weights) {
                let outputs = group.targets.iter().map(|&row| row as usize - self.inputs);
                for (weight, output) in
                    weights.iter().zip(outputs).filter(|(_, output)| output / modes == node)
                {
                    all[source as usize * modes + output % modes] += weight;
                }
            }
        }
        let blocks = all
            .chunks(modes * modes)
            .enumerate()
            .filter(|(_, block)| block.iter().any(|&weight| weight != 0.0));
        (
            blocks.clone().map(|(node, _)| node).collect(),
            blocks.flat_map(|(_, block)| block).copied().collect(),
        )
    }

    /// Where the weights from `start` on can be read: they are dropped if a recent group has the same.
    fn share_weights(&mut self, start: usize, recent: &mut [u32; RECENT]) -> u32 {
        let (earlier, own) = self.weights.split_at(start);
        let hash = own.iter().fold(0u64, |hash, weight| hash.rotate_left(7).wrapping_add(weight.to_bits()));
        let known = &mut recent[(hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % RECENT];
        if earlier[*known as usize..].starts_with(own) {
            self.weights.truncate(start);
        } else {
            *known = start as u32;
        }
        *known
    }
}

/// In multiply-adds, with those by the zeros that fill the block of weights. Loading a source costs about two.
fn group_cost(sources: usize, gates: usize) -> usize {
    const START_AND_END: usize = 8;
    START_AND_END + sources * (gates + 2)
}

/// The sources of the gates of one group.
struct Union<'a> {
    circuit: &'a Circuit,
    sources: Vec<Slot>,
    /// `[slot]`: its index in `sources`, if it is there; else anything.
    places: Vec<u32>,
    most_gates: usize,
}

impl<'a> Union<'a> {
    fn new(circuit: &'a Circuit, modes: usize) -> Self {
        // A node's gates share their sources, so groups should end with the nodes.
        let suits_nodes = modes.is_multiple_of(2) && !modes.is_multiple_of(GROUP - 1);
        let most_gates = if suits_nodes { GROUP } else { GROUP - 1 };
        Self { circuit, sources: Vec::new(), places: vec![0; circuit.slots()], most_gates }
    }

    /// The slots from `first` on whose gates do not read each other, and are cheaper together than apart.
    fn take_group(&mut self, first: usize) -> Range<usize> {
        self.sources.clear();
        let mut end = first;
        while end < self.circuit.slots().min(first + self.most_gates) {
            let (known, mut terms, mut independent) = (self.sources.len(), 0, true);
            for (source, _) in self.circuit.terms(end - self.circuit.inputs()) {
                if self.sources.get(self.places[source as usize] as usize) != Some(&source) {
                    self.places[source as usize] = self.sources.len() as u32;
                    self.sources.push(source);
                }
                independent &= (source as usize) < first;
                terms += 1;
            }
            let apart = group_cost(known, end - first) + group_cost(terms, 1);
            if !independent || group_cost(self.sources.len(), end + 1 - first) > apart {
                self.sources.truncate(known);
                break;
            }
            end += 1;
        }
        first..end
    }
}
