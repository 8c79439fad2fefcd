//! Running a short tape on the vectors themselves where the modes of its axis interleave in them, as on the last axis.
//! Each piece of a block is transposed in registers on its way in, and again on its way out.
#![allow(unsafe_code)]

use super::{
    Write,
    gates::accumulate,
    machine::{Entries, Machine},
    prefetch::{Burst, Prefetch},
    shared::Shared,
    simd::{Lane, Lanes, unrolled},
    tape::{MOST_ROWS, Tape},
    tiles::Tile,
    transpose::{join, load, split},
};
use crate::grid::Bundle;
use fearless_simd::SimdBase;

/// The vectors of a row in a piece, where a run is one lane.
const WIDTH: usize = 2;

impl<T: Lane> Shared<'_, T> {
    /// Whether [`run_interleaved`](Self::run_interleaved) can take the tile.
    pub(super) fn suits_interleaved(&self, tape: &Tape, tile: &Tile) -> bool {
        let (moves, shape) = (tile.sides[0].1, tile.sides[0].1.shape());
        let has_piece = moves.transposed() * shape.inner >= WIDTH && shape == tile.sides[1].1.shape();
        has_piece
            && shape.channels == 1
            && !tape.blocks.is_empty()
            && (tape.blocks.len() == 1 || !self.is_in_place())
    }

    /// Sweeps one tile, while the bursts `ahead` are fetched.
    #[inline(always)]
    pub(super) fn run_interleaved<S: Machine>(
        &self,
        machine: S,
        tile: (&Bundle, &Tile),
        tape: &Tape,
        write: Write,
        ahead: &[Burst],
    ) {
        assert!(self.suits_interleaved(tape, tile.1) && tape.blocks.len() == tile.0.nodes.len());
        let shape = tile.1.sides[0].1.shape();
        match (shape.modes, shape.inner) {
            (2, 1) => self.run_pieces::<S, 2, 1, WIDTH>(machine, tile, tape, write, ahead),
            (3, 1) => self.run_pieces::<S, 3, 1, WIDTH>(machine, tile, tape, write, ahead),
            (4, 1) => self.run_pieces::<S, 4, 1, WIDTH>(machine, tile, tape, write, ahead),
            (5, 1) => self.run_pieces::<S, 5, 1, WIDTH>(machine, tile, tape, write, ahead),
            (3, 3) => self.run_pieces::<S, 3, 3, 3>(machine, tile, tape, write, ahead),
            _ => unreachable!("no other shape is transposed"),
        }
    }

    /// For `M` modes and runs of `INNER` lanes, in pieces of `N` vectors a mode.
    #[inline(always)]
    fn run_pieces<S: Machine, const M: usize, const INNER: usize, const N: usize>(
        &self,
        machine: S,
        (bundle, tile): (&Bundle, &Tile),
        tape: &Tape,
        write: Write,
        ahead: &[Burst],
    ) {
        let (length, piece, scale) = (tile.lanes * M, M * N * S::LANES, T::of(write.scale));
        let simd = machine.token();
        let (pieces, last) = (length.div_ceil(piece), length - piece);
        let ahead = &mut Prefetch::new(ahead, pieces * bundle.nodes.len() * tile.fibres.len());
        let (starts, zeros) =
            ([self.starts(0, tile), self.starts(1, tile)], [[S::Vector::<T>::zeros(simd); N]; M]);
        let mut inputs = [std::ptr::null_mut(); MOST_ROWS];
        for fibre in tile.fibres.clone() {
            let cell = |node: usize| bundle.cell(fibre, node);
            (0..bundle.nodes.len()).for_each(|node| inputs[node % MOST_ROWS] = starts[0](cell(node)));
            for (node, (sources, weights)) in tape.blocks.iter().enumerate() {
                let (output, weights) =
                    (starts[1](cell(node)), weights.as_chunks::<M>().0.as_chunks::<M>().0);
                // The last piece may overlap the one before. So it is summed first, and set aside until the end.
                let mut aside = [[zeros[0][0].to_array(); N]; M];
                let (mut start, mut target) = (last, &raw mut aside);
                let at =
                    |block: *mut T, start: usize| block.wrapping_add(start).cast::<[[Entries<S, T>; N]; M]>();
                // SAFETY, of each access: a piece lies within the tile, whose entries are in bounds and ours: see `Shared`.
                for next in (0..pieces).map(|index| index * piece) {
                    ahead.advance();
                    let mut sums = zeros;
                    for (&source, weights) in sources.iter().zip(weights) {
                        let rows = split::<S, T, M, INNER, N>(load::<S, T, M, N>(machine, unsafe {
                            &*at(inputs[source % MOST_ROWS], start)
                        }));
                        unrolled!(MODE < M, accumulate(simd, &mut sums, &weights[MODE % M], rows[MODE % M]));
                    }
                    let sums = join::<S, T, M, INNER, N>(sums);
                    let mut results = zeros;
                    if write.add {
                        let before = load::<S, T, M, N>(machine, unsafe { &*at(output, start) });
                        unrolled!(
                            I < M,
                            unrolled!(
                                J < N,
                                results[I % M][J % N] =
                                    before[I % M][J % N].plus(simd, scale, sums[I % M][J % N])
                            )
                        );
                    } else {
                        unrolled!(
                            I < M,
                            unrolled!(J < N, results[I % M][J % N] = sums[I % M][J % N] * scale)
                        );
                    }
                    unrolled!(
                        I < M,
                        unrolled!(J < N, unsafe {
                            (*target)[I % M][J % N] = results[I % M][J % N].to_array()
                        })
                    );
                    (start, target) = (next, at(output, next));
                }
                unsafe { *at(output, last) = aside };
            }
        }
    }
}
