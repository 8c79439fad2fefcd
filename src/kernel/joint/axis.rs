//! One of the joined sweeps, as a sparse matrix for each shape of fibre.

use crate::{
    basis::Circuit,
    grid::Bundle,
    kernel::{plan::Step, tape::Tape, tiles::BlockShape},
};
use std::{cell::OnceCell, collections::HashMap};

/// What starting and storing a sum costs, in terms.
const SUM_COST: usize = 3;
/// Columns that are multiples of each other to this share of their size differ by rounding.
const PARALLEL: f64 = 64.0 * f64::EPSILON;

/// Where a cell is in the fibres.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub(super) bundle: usize,
    pub(super) fibre: usize,
    pub(super) node: usize,
}

/// An entry of a fibre, and its weight in a sum.
#[derive(Clone, Copy)]
pub(super) struct Source {
    pub(super) node: usize,
    pub(super) mode: usize,
    pub(super) weight: f64,
}

/// A part of rank one of a node's rows: each mode takes its multiple of the same sum. A flux through a face is such a part.
pub(super) struct Part {
    pub(super) sources: Vec<Source>,
    /// The modes that take it, and their multiples.
    pub(super) takers: Vec<(usize, f64)>,
}

impl Part {
    /// Whether its sum is worth a row of its own.
    pub(super) fn is_shared(&self) -> bool {
        self.cost() < self.sources.len() * self.takers.len()
    }

    /// In terms.
    fn cost(&self) -> usize {
        let (sources, takers) = (self.sources.len(), self.takers.len());
        (sources * takers).min(sources + takers + SUM_COST)
    }
}

/// `[node][part]`, for one shape of fibre.
type Matrix = Vec<Vec<Part>>;

/// The circuit of each tape of a plan, and its matrix once that is asked for.
pub(in crate::kernel) struct Matrices<'a>(HashMap<*const Tape, (&'a Circuit, OnceCell<Matrix>)>);

impl<'a> Matrices<'a> {
    pub(in crate::kernel) fn new(all: impl Iterator<Item = (&'a Circuit, &'a Tape)>) -> Self {
        Self(all.map(|(circuit, tape)| (&raw const *tape, (circuit, OnceCell::new()))).collect())
    }

    fn get(&self, tape: &Tape, modes: usize) -> Option<&Matrix> {
        let (circuit, matrix) = self.0.get(&&raw const *tape)?;
        Some(matrix.get_or_init(|| circuit.matrix().chunks(modes).map(parts).collect()))
    }
}

pub(super) struct Axis<'a> {
    bundles: &'a [Bundle],
    /// One for each bundle.
    matrices: Vec<&'a Matrix>,
    /// `[cell]`. A sweep may leave cells out.
    pub(super) places: Vec<Option<Place>>,
    pub(super) scale: f64,
    pub(super) modes: usize,
    /// From one of its modes to the next, in the joined modes.
    pub(super) pitch: usize,
}

impl<'a> Axis<'a> {
    /// The joined modes are those of `block`. None if a tape of the `step` is not among the `matrices`.
    pub(super) fn new(step: &'a Step, block: BlockShape, matrices: &'a Matrices) -> Option<Self> {
        let (bundles, BlockShape { modes, inner, .. }) = (step.fibres().bundles(), step.sweep.shapes()[0]);
        let mut places = vec![None; step.fibres().cells()];
        // A rank may have no fibre of some shape.
        for (bundle, all) in bundles.iter().enumerate().filter(|(_, all)| all.count() > 0) {
            for (node, cells) in all.cells.chunks(all.count()).enumerate() {
                for (fibre, &cell) in cells.iter().enumerate() {
                    places[cell as usize] = Some(Place { bundle, fibre, node });
                }
            }
        }
        let matrices = step.sweep.tapes().map(|tape| matrices.get(tape, modes)).collect::<Option<_>>()?;
        Some(Self { bundles, matrices, places, scale: step.write.scale, modes, pitch: inner / block.inner })
    }

    /// On one lane of all its fibres, with what the shared sums cost.
    pub(super) fn terms(&self) -> usize {
        let of_bundle = |(bundle, matrix): (&Bundle, &&Matrix)| {
            bundle.count() * matrix.iter().flatten().map(Part::cost).sum::<usize>()
        };
        self.bundles.iter().zip(&self.matrices).map(of_bundle).sum()
    }

    /// Of the rows of one cell. Equal addresses mean the same node of the same matrix.
    pub(super) fn parts(&self, place: Place) -> &Vec<Part> {
        &self.matrices[place.bundle][place.node]
    }

    /// The cells of the fibre through a `cell`, ascending.
    pub(super) fn fibre(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.places[cell as usize].into_iter().flat_map(|place| self.bundles[place.bundle].fibre(place.fibre))
    }
}

/// The sparse `rows` of one node, with the columns that are parallel in one part.
fn parts(rows: &[Vec<(u32, f64)>]) -> Vec<Part> {
    let in_row = |mode: usize| rows[mode].iter().map(move |&(column, entry)| (column as usize, mode, entry));
    let mut entries: Vec<_> = (0..rows.len()).flat_map(in_row).collect();
    entries.sort_by_key(|&(column, ..)| column);
    let mut parts = Vec::<Part>::new();
    for column in entries.chunk_by(|a, b| a.0 == b.0) {
        let weight = column
            .iter()
            .fold(column[0].2, |most, &(.., entry)| if entry.abs() > most.abs() { entry } else { most });
        let takers = column.iter().map(|&(_, mode, entry)| (mode, entry / weight));
        let is_parallel = |part: &Part| {
            let is_alike =
                |(a, b): (&(usize, f64), (usize, f64))| a.0 == b.0 && (a.1 - b.1).abs() <= PARALLEL;
            part.takers.len() == column.len() && part.takers.iter().zip(takers.clone()).all(is_alike)
        };
        let source = Source { node: column[0].0 / rows.len(), mode: column[0].0 % rows.len(), weight };
        match parts.iter().position(is_parallel) {
            Some(index) => parts[index].sources.push(source),
            None => parts.push(Part { sources: vec![source], takers: takers.collect() }),
        }
    }
    parts
}
