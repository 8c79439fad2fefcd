//! Running a short tape on the vectors themselves. In high dimension most fibres have a cell or two, and packing them
//! costs more than their gates.
#![allow(unsafe_code)]

use super::{
    Write,
    gates::{PASS, Terms, accumulate, pass_width, take},
    machine::{Entries, Machine},
    prefetch::{Burst, Prefetch},
    shared::Shared,
    simd::{Lane, Lanes, unrolled},
    tape::{GROUP, Group, MOST_ROWS, Tape},
    tiles::Tile,
};
use crate::grid::Bundle;
use fearless_simd::SimdBase;
use std::mem::MaybeUninit;

/// One fibre of a tile.
struct Fibre<'a, T> {
    /// The first lane of the tile in each row: those of the input, then those of the output.
    rows: [*mut T; MOST_ROWS],
    /// From there to the tile's vectors, in the input and in the output.
    vectors: [&'a [u32]; 2],
    scale: f64,
    add: bool,
}

impl<T: Lane> Shared<'_, T> {
    /// Whether [`run_unpacked`](Self::run_unpacked) can take the tile. In place, the first results would overwrite what
    /// later gates read.
    pub(super) fn suits_unpacked(&self, tape: &Tape, tile: &Tile) -> bool {
        let is_short = tape.is_short() && !tile.sides[0].1.vectors().is_empty();
        is_short && (tape.groups.len() == 1 || !self.is_in_place())
    }

    /// Sweeps one tile, while the bursts `ahead` are fetched.
    #[inline(always)]
    pub(super) fn run_unpacked<S: Machine>(
        &self,
        machine: S,
        (bundle, tile): (&Bundle, &Tile),
        tape: &Tape,
        write: Write,
        ahead: &[Burst],
    ) {
        let shapes = tile.sides.map(|(_, moves)| moves.shape());
        assert!(self.suits_unpacked(tape, tile));
        assert_eq!([tape.inputs, tape.outputs], shapes.map(|shape| bundle.nodes.len() * shape.rows()));
        let (rows, vectors) =
            ([std::ptr::null_mut(); MOST_ROWS], tile.sides.map(|(_, moves)| moves.vectors()));
        let mut fibre = Fibre { rows, vectors, scale: write.scale, add: write.add };
        let passes = |group: &Group| match group.sources {
            0 if write.add => 0,
            _ => vectors[0].len() / pass_width::<S>(group.gates as usize),
        };
        let ahead =
            &mut Prefetch::new(ahead, tile.fibres.len() * tape.groups.iter().map(passes).sum::<usize>());
        let starts = [self.starts(0, tile), self.starts(1, tile)];
        for index in tile.fibres.clone() {
            let mut row = 0;
            for (start, shape) in starts.iter().zip(shapes) {
                for node in 0..bundle.nodes.len() {
                    let start = start(bundle.cell(index, node));
                    for channel in 0..shape.channels {
                        for mode in 0..shape.modes {
                            fibre.rows[row % MOST_ROWS] =
                                start.wrapping_add(channel * shape.channel_len() + mode * shape.inner);
                            row += 1;
                        }
                    }
                }
            }
            let terms = &mut (&tape.sources[..], &tape.weights[..]);
            for group in &tape.groups {
                match group.gates {
                    1 => fibre.run::<S, 1>(machine, group, terms, ahead),
                    2 => fibre.run::<S, 2>(machine, group, terms, ahead),
                    3 => fibre.run::<S, 3>(machine, group, terms, ahead),
                    _ => fibre.run::<S, GROUP>(machine, group, terms, ahead),
                }
            }
        }
    }
}

/// A source of a group, with its weight in each gate times the scale.
#[derive(Clone, Copy)]
struct Source<T, const G: usize> {
    row: *mut T,
    weights: [T; G],
}

impl<T: Lane> Fibre<'_, T> {
    /// One group of `G` gates, on all lanes.
    #[inline(always)]
    fn run<S: Machine, const G: usize>(
        &self,
        machine: S,
        group: &Group,
        terms: &mut Terms<'_>,
        ahead: &mut Prefetch,
    ) {
        let ((rows, weights), [mut from, mut to]) = (take::<G>(group, terms), self.vectors);
        if rows.is_empty() && self.add {
            return;
        }
        let mut sources = [MaybeUninit::uninit(); MOST_ROWS];
        for (source, (&row, weights)) in sources.iter_mut().zip(rows.iter().zip(weights)) {
            let mut scaled = [T::zero(); G];
            unrolled!(GATE < G, scaled[GATE % G] = T::of(self.scale * weights[GATE % G]));
            source.write(Source { row: self.rows[row as usize % MOST_ROWS], weights: scaled });
        }
        let sources = &sources[..rows.len()];
        // SAFETY: just so many have been written.
        let sources = unsafe { std::slice::from_raw_parts(sources.as_ptr().cast(), sources.len()) };
        let mut targets = [std::ptr::null_mut(); G];
        unrolled!(GATE < G, targets[GATE % G] = self.rows[group.targets[GATE % GROUP] as usize % MOST_ROWS]);
        if const { pass_width::<S>(G) == PASS } {
            let (inputs, outputs);
            ((inputs, from), (outputs, to)) = (from.as_chunks(), to.as_chunks());
            for (inputs, outputs) in inputs.iter().zip(outputs) {
                ahead.advance();
                self.pass::<S, G, PASS>(machine, sources, targets, [inputs, outputs]);
            }
        }
        for (inputs, outputs) in from.as_chunks().0.iter().zip(to.as_chunks().0) {
            ahead.advance();
            self.pass::<S, G, 2>(machine, sources, targets, [inputs, outputs]);
        }
    }

    /// The same on `N` vectors. All are read before any is written, so lanes that two of them share get the same sum twice.
    #[inline(always)]
    fn pass<S: Machine, const G: usize, const N: usize>(
        &self,
        machine: S,
        sources: &[Source<T, G>],
        targets: [*mut T; G],
        [&inputs, &outputs]: [&[u32; N]; 2],
    ) {
        let vector = |row: *mut T, offset: u32| row.wrapping_add(offset as usize).cast::<Entries<S, T>>();
        let simd = machine.token();
        let zeros = [S::Vector::<T>::zeros(simd); N];
        // SAFETY, of each access: a flat tape reads only rows of the input and writes only rows of the output, and the
        // vectors lie within the tile, whose entries are in bounds and ours: see `Shared`.
        macro_rules! read {
            ($row:expr, $offsets:expr) => {{
                let mut values = zeros;
                unrolled!(
                    I < N,
                    values[I % N] = SimdBase::load_array(simd, unsafe { *vector($row, $offsets[I % N]) })
                );
                values
            }};
        }
        let mut sums = [zeros; G];
        if self.add {
            unrolled!(GATE < G, sums[GATE % G] = read!(targets[GATE % G], outputs));
        }
        for source in sources {
            accumulate(simd, &mut sums, &source.weights, read!(source.row, inputs));
        }
        unrolled!(
            GATE < G,
            unrolled!(I < N, unsafe {
                *vector(targets[GATE % G], outputs[I % N]) = sums[GATE % G][I % N].to_array()
            })
        );
    }
}
