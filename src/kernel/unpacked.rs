//! Running a short tape on the vectors themselves. In high dimension most fibres have a cell or two, and packing them
//! costs more than their gates.
#![allow(unsafe_code)]

use super::{
    Write,
    gates::{PASS, Terms, accumulate, take},
    machine::{Entries, Machine},
    prefetch::{Burst, Prefetch},
    shared::Shared,
    simd::{Lane, Lanes, unrolled},
    tape::{GROUP, Group, MOST_ROWS, Tape},
    tiles::Tile,
};
use crate::grid::Bundle;
use fearless_simd::SimdBase;

/// One fibre of a tile.
struct Fibre<'a, T> {
    /// The first lane of the tile in each row: those of the input, then those of the output.
    rows: [*mut T; MOST_ROWS],
    /// From there to the tile's vectors, in the input and in the output.
    vectors: [&'a [u32]; 2],
    scale: T,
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
        let mut fibre = Fibre { rows, vectors, scale: T::of(write.scale), add: write.add };
        let ahead = &mut Prefetch::new(
            ahead,
            tape.groups.len() * tile.fibres.len() * vectors[0].len().div_ceil(PASS),
        );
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
        let (terms, [mut from, mut to]) = (take::<G>(group, terms), self.vectors);
        if terms.0.is_empty() && self.add {
            return (0..from.len().div_ceil(PASS)).for_each(|_| ahead.advance());
        }
        let mut targets = [std::ptr::null_mut(); G];
        unrolled!(GATE < G, targets[GATE % G] = self.rows[group.targets[GATE % GROUP] as usize % MOST_ROWS]);
        if const { PASS * G <= S::SUMS } {
            while let (Some(inputs), Some(outputs)) = (from.split_first_chunk(), to.split_first_chunk()) {
                ahead.advance();
                self.pass::<S, G, PASS>(machine, terms, targets, [*inputs.0, *outputs.0]);
                (from, to) = (inputs.1, outputs.1);
            }
        }
        for (&inputs, &outputs) in from.as_chunks().0.iter().zip(to.as_chunks().0) {
            ahead.advance();
            self.pass::<S, G, 2>(machine, terms, targets, [inputs, outputs]);
        }
    }

    /// The same on `N` vectors. All are read before any is written, so lanes that two of them share get the same sum twice.
    #[inline(always)]
    fn pass<S: Machine, const G: usize, const N: usize>(
        &self,
        machine: S,
        (sources, weights): (&[u32], &[[f64; G]]),
        targets: [*mut T; G],
        [inputs, outputs]: [[u32; N]; 2],
    ) {
        let vector = |row: *mut T, offset: u32| row.wrapping_add(offset as usize).cast::<Entries<S, T>>();
        let simd = machine.token();
        let zeros = [S::Vector::<T>::zeros(simd); N];
        let mut sums = [zeros; G];
        // SAFETY, of each access: a flat tape reads only rows of the input and writes only rows of the output, and the
        // vectors lie within the tile, whose entries are in bounds and ours: see `Shared`.
        for (&source, weights) in sources.iter().zip(weights) {
            let (row, mut values) = (self.rows[source as usize % MOST_ROWS], zeros);
            unrolled!(
                I < N,
                values[I % N] = SimdBase::load_array(simd, unsafe { *vector(row, inputs[I % N]) })
            );
            accumulate(simd, &mut sums, weights, values);
        }
        unrolled!(GATE < G, {
            let (row, mut values) = (targets[GATE % G], zeros);
            if self.add {
                unrolled!(
                    I < N,
                    values[I % N] = SimdBase::load_array(simd, unsafe { *vector(row, outputs[I % N]) })
                );
            }
            unrolled!(I < N, {
                let result = values[I % N].plus(simd, self.scale, sums[GATE % G][I % N]);
                unsafe { *vector(row, outputs[I % N]) = result.to_array() };
            });
        });
    }
}
