//! A circuit as the kernel runs it: its gates in groups that share their sources, and its values assigned to rows.

use crate::basis::{Circuit, Slot, ZERO};
use std::ops::Range;

/// The most gates in a group.
pub(super) const GROUP: usize = 3;

/// Gates that are summed together, each source loaded once.
#[derive(Debug)]
pub(super) struct Group {
    pub(super) sources: u32,
    pub(super) gates: u32,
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
    pub(super) groups: Vec<Group>,
    /// `[group][source]`: rows.
    pub(super) sources: Vec<u32>,
    /// `[group][source][gate]`.
    pub(super) weights: Vec<f64>,
}

impl Tape {
    pub(super) fn new(circuit: &Circuit) -> Self {
        const UNPLACED: u32 = u32::MAX;
        let (inputs, outputs, multiply_adds) =
            (circuit.inputs(), circuit.outputs().len(), circuit.multiply_adds());
        let mut tape = Self { inputs, outputs, rows: inputs + outputs, multiply_adds, ..Self::default() };
        tape.sources.reserve(multiply_adds / 2);
        tape.weights.reserve(multiply_adds + multiply_adds / 8);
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
        let (mut union, mut free, mut first) = (Union::new(circuit), Vec::new(), inputs);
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
            tape.groups.push(Group {
                sources: union.sources.len() as u32,
                gates: slots.len() as u32,
                targets,
            });
            first = slots.end;
        }
        for (slot, row) in copies {
            if slot != ZERO {
                tape.sources.push(row_of[slot as usize]);
                tape.weights.push(1.0);
            }
            tape.groups.push(Group { sources: u32::from(slot != ZERO), gates: 1, targets: [row; GROUP] });
        }
        tape
    }
}

/// The sources of the gates of one group.
struct Union<'a> {
    circuit: &'a Circuit,
    sources: Vec<Slot>,
    /// `[slot]`: its index in `sources`, if it is there; else anything.
    places: Vec<u32>,
}

impl<'a> Union<'a> {
    fn new(circuit: &'a Circuit) -> Self {
        Self { circuit, sources: Vec::new(), places: vec![0; circuit.slots()] }
    }

    /// The slots from `first` on whose gates do not read each other, and fill two thirds of their block of weights.
    fn take_group(&mut self, first: usize) -> Range<usize> {
        self.sources.clear();
        let (mut end, mut terms) = (first, 0);
        while end < self.circuit.slots().min(first + GROUP) {
            let (known, mut independent) = (self.sources.len(), true);
            for (source, _) in self.circuit.terms(end - self.circuit.inputs()) {
                if self.sources.get(self.places[source as usize] as usize) != Some(&source) {
                    self.places[source as usize] = self.sources.len() as u32;
                    self.sources.push(source);
                }
                independent &= (source as usize) < first;
                terms += 1;
            }
            if !independent || 2 * self.sources.len() * (end + 1 - first) > 3 * terms {
                self.sources.truncate(known);
                break;
            }
            end += 1;
        }
        first..end
    }
}
