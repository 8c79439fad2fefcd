//! Moving a tile between the vectors and the rows of a tape.
#![allow(unsafe_code)]

use super::{
    machine::{Entries, Machine},
    shared::Shared,
    simd::{Lane, unrolled},
    tiles::{COPY, Moves, Tile},
    transpose::{join, load, split},
};
use crate::grid::Bundle;
use fearless_simd::SimdBase;

/// The directions of a move: from the input to the rows, and from the rows over or onto the output.
pub(super) const PACK: u8 = 0;
pub(super) const STORE: u8 = 1;
pub(super) const ADD: u8 = 2;

/// A loop over fewer fibres than this takes longer to start than to run.
const FEW_FIBRES: usize = 4;

/// The moves of one tile in the direction `HOW`.
///
/// Each access in this file is within the reach of the moves from a pair of addresses that [`cells`](Self::cells)
/// gives. Those are in bounds, as `transfer` and `Shared::starts` check, and the tile's entries are ours: see `Shared`.
struct Transfer<'a, T, F, const HOW: u8> {
    /// The first entry of the tile in a cell.
    start: F,
    /// The bundle's cells, from the tile's first.
    cells: &'a [u32],
    rows: *mut T,
    /// Their count, and their steps in the cells and in the rows.
    nodes: [usize; 3],
    /// Their count, and their step in the rows.
    fibres: [usize; 2],
    moves: &'a Moves,
    scale: T,
}

impl<T: Lane> Shared<'_, T> {
    /// Makes the moves between a tile and its `rows`, which are `[node][channel][mode][lane]`. Results are multiplied by `scale`.
    #[inline(always)]
    pub(super) fn transfer<S: Machine, const HOW: u8>(
        &self,
        machine: S,
        (bundle, tile): (&Bundle, &Tile),
        rows: &mut [T],
        scale: T,
    ) {
        let side = usize::from(HOW != PACK);
        let (moves, nodes, fibres) = (tile.sides[side].1, bundle.nodes.len(), tile.fibres.len());
        let node_length = moves.shape().rows() * moves.stride();
        assert!(
            nodes * node_length <= rows.len() && (fibres - 1) * tile.lanes + moves.reach()[1] <= node_length
        );
        let done = self.transfer_across::<S, HOW>(machine, (bundle, tile), rows, scale);
        if done == fibres {
            return;
        }
        let (start, cells) = (self.starts(side, tile), &bundle.cells[tile.fibres.start + done..]);
        let rows = rows[done * tile.lanes..].as_mut_ptr();
        let (nodes, fibres) = ([nodes, bundle.count(), node_length], [fibres - done, tile.lanes]);
        let transfer = Transfer::<_, _, HOW> { start, cells, rows, nodes, fibres, moves, scale };
        match moves.shape().modes {
            2 if moves.is_square() => return transfer.transpose_square::<2>(),
            3 if moves.is_square() => return transfer.transpose_square::<3>(),
            4 if moves.is_square() => return transfer.transpose_square::<4>(),
            5 if moves.is_square() => return transfer.transpose_square::<5>(),
            _ if moves.transposed() == 0 => {}
            3 if moves.shape().inner == 3 => transfer.transpose::<S, 3, 3>(machine),
            2 => transfer.transpose::<S, 2, 1>(machine),
            3 => transfer.transpose::<S, 3, 1>(machine),
            4 => transfer.transpose::<S, 4, 1>(machine),
            5 => transfer.transpose::<S, 5, 1>(machine),
            _ => unreachable!("only up to MOST_MODES are transposed"),
        }
        transfer.copy_each::<COPY>(moves.whole());
        match moves.remainders() {
            (_, []) => {}
            (1, copies) => transfer.copy_short::<1>(copies),
            (2, copies) => transfer.copy_short::<2>(copies),
            (3, copies) => transfer.copy_short::<3>(copies),
            (4, copies) => transfer.copy_each::<4>(copies),
            (5, copies) => transfer.copy_each::<5>(copies),
            (6, copies) => transfer.copy_each::<6>(copies),
            (7, copies) => transfer.copy_each::<7>(copies),
            _ => unreachable!("a remainder is shorter than a whole copy"),
        }
    }
}

impl<T: Lane, F: Fn(u32) -> *mut T + Copy, const HOW: u8> Transfer<'_, T, F, HOW> {
    /// Calls `visit` with the first entry of the tile in each cell, and its place in the rows.
    #[inline(always)]
    fn cells(&self, mut visit: impl FnMut([*mut T; 2])) {
        let Self { start, cells, rows, nodes: [nodes, cell_step, row_step], fibres: [fibres, lanes], .. } =
            *self;
        if fibres < FEW_FIBRES {
            for fibre in 0..fibres {
                let mut rows = rows.wrapping_add(fibre * lanes);
                for node in 0..nodes {
                    visit([start(cells[node * cell_step + fibre]), rows]);
                    rows = rows.wrapping_add(row_step);
                }
            }
            return;
        }
        for node in 0..nodes {
            let mut rows = rows.wrapping_add(node * row_step);
            for &cell in &cells[node * cell_step..][..fibres] {
                visit([start(cell), rows]);
                rows = rows.wrapping_add(lanes);
            }
        }
    }

    /// `N` entries at these offsets from `places`.
    #[inline(always)]
    fn copy<const N: usize>(scale: T, places: [*mut T; 2], offsets: [u32; 2]) {
        let entries = places[0].wrapping_add(offsets[0] as usize).cast::<[T; N]>();
        let lanes = places[1].wrapping_add(offsets[1] as usize).cast::<[T; N]>();
        // SAFETY: see `Transfer`.
        unsafe {
            if HOW == PACK {
                return *lanes = *entries;
            }
            let mut values = *lanes;
            for (value, &entry) in values.iter_mut().zip(&*entries) {
                *value = if HOW == ADD { entry + scale * *value } else { scale * *value };
            }
            *entries = values;
        }
    }

    #[inline(always)]
    fn copy_each<const N: usize>(&self, copies: &[[u32; 2]]) {
        let scale = self.scale;
        if !copies.is_empty() {
            self.cells(
                #[inline(always)]
                |places| {
                    for &offsets in copies {
                        Self::copy::<N>(scale, places, offsets);
                    }
                },
            );
        }
    }

    /// The same where a block may be tiny: then its offsets stay in registers.
    #[inline(always)]
    fn copy_short<const N: usize>(&self, copies: &[[u32; 2]]) {
        match copies.len() {
            1 => self.copy_few::<N, 1>(copies),
            2 => self.copy_few::<N, 2>(copies),
            3 => self.copy_few::<N, 3>(copies),
            4 => self.copy_few::<N, 4>(copies),
            _ => self.copy_each::<N>(copies),
        }
    }

    /// These copies gain nothing from wide vectors, and in a function of their own they have all the registers.
    #[inline(never)]
    fn copy_few<const N: usize, const K: usize>(&self, copies: &[[u32; 2]]) {
        let (copies, scale): ([_; K], _) = (copies.as_chunks().0[0], self.scale);
        self.cells(
            #[inline(always)]
            |places| unrolled!(I < K, Self::copy::<N>(scale, places, copies[I % K])),
        );
    }

    /// Between `[lane][mode]` and `[mode][lane]`, with `M` of each.
    #[inline(never)]
    fn transpose_square<const M: usize>(&self) {
        let (stride, shape, scale) = (self.moves.stride(), self.moves.shape(), self.scale);
        self.cells(
            #[inline(always)]
            |[block, rows]| {
                for channel in 0..shape.channels {
                    let entries = block.wrapping_add(channel * shape.channel_len()).cast::<[[T; M]; M]>();
                    let row = |mode: usize| rows.wrapping_add((channel * M + mode) * stride).cast::<[T; M]>();
                    let mut square = [[scale; M]; M];
                    // SAFETY: see `Transfer`.
                    unsafe {
                        unrolled!(
                            I < M,
                            square[I % M] = if HOW == PACK { (*entries)[I % M] } else { *row(I) }
                        );
                        unrolled!(I < M, {
                            let mut line = [scale; M];
                            unrolled!(
                                J < M,
                                line[J % M] = match (HOW, square[J % M][I % M]) {
                                    (PACK, value) => value,
                                    (STORE, value) => scale * value,
                                    (_, value) => (*entries)[I % M][J % M] + scale * value,
                                }
                            );
                            if HOW == PACK { *row(I) = line } else { (*entries)[I % M] = line }
                        });
                    }
                }
            },
        );
    }

    /// For `M` modes and runs of `N` lanes.
    #[inline(always)]
    fn transpose<S: Machine, const M: usize, const N: usize>(&self, machine: S) {
        for channel in 0..self.moves.shape().channels {
            self.transpose_channel::<S, M, N>(machine, channel);
        }
    }

    #[inline(always)]
    fn transpose_channel<S: Machine, const M: usize, const N: usize>(&self, machine: S, channel: usize) {
        let (stride, count, scale) = (self.moves.stride(), self.moves.transposed(), self.scale);
        let starts = [channel * self.moves.shape().channel_len(), channel * M * stride];
        self.cells(
            #[inline(always)]
            |[block, rows]| {
                let (block, rows) = (block.wrapping_add(starts[0]), rows.wrapping_add(starts[1]));
                for lane in (0..count).map(|piece| piece * N * S::LANES) {
                    let entries = block.wrapping_add(lane * M).cast::<[[Entries<S, T>; N]; M]>();
                    let row =
                        |mode: usize| rows.wrapping_add(mode * stride + lane).cast::<[Entries<S, T>; N]>();
                    // SAFETY: see `Transfer`.
                    unsafe {
                        if HOW == PACK {
                            let moved = split::<S, T, M, N, N>(load::<S, T, M, N>(machine, &*entries));
                            unrolled!(
                                I < M,
                                unrolled!(J < N, (*row(I))[J % N] = moved[I % M][J % N].to_array())
                            );
                            continue;
                        }
                        let mut vectors = [[S::Vector::<T>::splat(machine.token(), scale); N]; M];
                        unrolled!(
                            I < M,
                            [vectors[I % M]] = load::<S, T, 1, N>(machine, std::array::from_ref(&*row(I)))
                        );
                        let moved = join::<S, T, M, N, N>(vectors);
                        unrolled!(
                            I < M,
                            unrolled!(J < N, {
                                let (entries, value) =
                                    (&mut (*entries)[I % M][J % N], moved[I % M][J % N] * scale);
                                *entries = if HOW == ADD {
                                    value + S::Vector::<T>::load_array(machine.token(), *entries)
                                } else {
                                    value
                                }
                                .to_array();
                            })
                        );
                    }
                }
            },
        );
    }
}
