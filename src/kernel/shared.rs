//! Vectors that the threads of one sweep read and write at the same time.
//!
//! The fibres of an axis interleave in memory, so no safe split of a slice hands each thread its own. Going
//! through a second buffer would be safe, but doubles both the memory and its traffic.
#![allow(unsafe_code)]

use super::{
    simd::{Lane, VECTOR, unrolled},
    tiles::{Moves, Tile},
    transpose::{join, split},
};
use crate::grid::Bundle;
use fearless_simd::{Simd, SimdBase};
use std::marker::PhantomData;

/// The directions of a move: from the input to the rows, and from the rows over or onto the output.
pub(super) const PACK: u8 = 0;
pub(super) const STORE: u8 = 1;
pub(super) const ADD: u8 = 2;

/// One side of a sweep: the blocks of this rank's own cells, then those of the cells that it has borrowed.
#[derive(Clone, Copy)]
struct Blocks<T> {
    parts: [*mut T; 2],
    /// Own cells, and all cells.
    cells: [usize; 2],
    block: usize,
}

impl<T> Blocks<T> {
    fn new(parts: [(*mut T, usize); 2], block: usize) -> Self {
        let [own, borrowed] = parts.map(|(_, length)| length / block);
        Self { parts: parts.map(|(start, _)| start), cells: [own, own + borrowed], block }
    }

    /// The address of a whole block.
    #[inline(always)]
    fn start(&self, cell: u32) -> *mut T {
        let (cell, [own, all]) = (cell as usize, self.cells);
        if cell < own {
            return self.parts[0].wrapping_add(cell * self.block);
        }
        assert!(cell < all);
        self.parts[1].wrapping_add((cell - own) * self.block)
    }
}

/// The input and the output of a sweep, which may be the same vector.
///
/// Safety rests on one fact: a lane reads and writes only its own entries. The cells of a
/// [`Fibres`](crate::grid::Fibres) are distinct, the lanes of a cell have distinct offsets in its block, and each lane
/// belongs to one tile. In place, a lane reads the very entries that it later writes.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a, T> {
    sides: [Blocks<T>; 2],
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the vectors are borrowed for 'a, and no two threads touch one entry (see above).
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Lane> Shared<'a, T> {
    /// Each side is `[own, borrowed]`, with blocks of its length. With no own input, the sweep is in place.
    pub(super) fn new(
        input: (Option<&'a [T]>, &'a [T]),
        output: [&'a mut [T]; 2],
        blocks: [usize; 2],
    ) -> Self {
        assert!(input.0.is_some() || blocks[0] == blocks[1]);
        let output = output.map(|part| (part.as_mut_ptr(), part.len()));
        // The input is only ever read.
        let read = |part: &[T]| (part.as_ptr().cast_mut(), part.len());
        let input = [input.0.map_or(output[0], read), read(input.1)];
        Self { sides: [Blocks::new(input, blocks[0]), Blocks::new(output, blocks[1])], borrow: PhantomData }
    }

    pub(super) fn is_in_place(&self) -> bool {
        self.sides[0].parts[0] == self.sides[1].parts[0]
    }

    /// The first entry of `tile` in `cell`, in the input (`side` 0) or the output. All its entries are in bounds.
    #[inline(always)]
    pub(super) fn start(&self, side: usize, cell: u32, tile: &Tile) -> *mut T {
        let (blocks, (offset, moves)) = (&self.sides[side], tile.sides[side]);
        assert!(offset + moves.reach()[0] <= blocks.block);
        blocks.start(cell).wrapping_add(offset)
    }

    /// Appends an address in each cache line of a tile.
    #[inline(always)]
    pub(super) fn lines(&self, bundle: &Bundle, tile: &Tile, lines: &mut Vec<usize>) {
        for (side, (_, moves)) in tile.sides.into_iter().enumerate().skip(usize::from(self.is_in_place())) {
            for cells in bundle.cells.chunks_exact(bundle.count()) {
                for &cell in &cells[tile.fibres.clone()] {
                    let start = self.start(side, cell, tile);
                    lines
                        .extend(moves.lines().iter().map(|&entry| start.wrapping_add(entry as usize).addr()));
                }
            }
        }
    }

    /// Makes the moves between a tile and its `rows`, which are `[node][mode][lane]`. Results are multiplied by `scale`.
    #[inline(always)]
    pub(super) fn transfer<S: Simd, const HOW: u8>(
        &self,
        simd: S,
        (bundle, tile): (&Bundle, &Tile),
        rows: &mut [T],
        scale: T,
    ) {
        // Cells whose moves are made together, one kind after another.
        const BATCH: usize = 32;
        let (blocks, (offset, moves)) =
            (self.sides[usize::from(HOW != PACK)], tile.sides[usize::from(HOW != PACK)]);
        let ([block_reach, row_reach], node_length) = (moves.reach(), moves.shape().modes * moves.stride());
        assert!(offset + block_reach <= blocks.block && bundle.nodes.len() * node_length <= rows.len());
        assert!((tile.fibres.len() - 1) * tile.lanes + row_reach <= node_length);
        let (rows, mut batch) = (rows.as_mut_ptr(), [[std::ptr::null_mut(); 2]; BATCH]);
        let mut cells = TileCells::new(bundle, tile, node_length);
        while let batch @ [_, ..] = cells.take(&blocks, offset, rows, &mut batch) {
            // SAFETY: the moves stay within their reach, which from each of these places is in bounds. No other thread
            // writes these entries, nor reads those that we write.
            unsafe {
                match moves.shape().modes {
                    _ if moves.transposed() == 0 => {}
                    2 => transposes::<S, T, 2, HOW>(simd, batch, moves, scale),
                    3 => transposes::<S, T, 3, HOW>(simd, batch, moves, scale),
                    4 => transposes::<S, T, 4, HOW>(simd, batch, moves, scale),
                    5 => transposes::<S, T, 5, HOW>(simd, batch, moves, scale),
                    _ => unreachable!(),
                }
                copies::<T, VECTOR, HOW>(batch, moves.whole(), scale);
                match moves.remainders() {
                    (1, offsets) => copies::<T, 1, HOW>(batch, offsets, scale),
                    (2, offsets) => copies::<T, 2, HOW>(batch, offsets, scale),
                    (3, offsets) => copies::<T, 3, HOW>(batch, offsets, scale),
                    (4, offsets) => copies::<T, 4, HOW>(batch, offsets, scale),
                    (5, offsets) => copies::<T, 5, HOW>(batch, offsets, scale),
                    (6, offsets) => copies::<T, 6, HOW>(batch, offsets, scale),
                    (7, offsets) => copies::<T, 7, HOW>(batch, offsets, scale),
                    _ => {}
                }
            }
        }
    }
}

/// The cells of a tile that are still to be moved, node by node.
#[derive(Clone, Copy)]
struct TileCells<'a> {
    /// The bundle's, from the next on.
    cells: &'a [u32],
    /// The next cell's offset in the rows, and the fibres left in its node.
    row: usize,
    left: usize,
    fibres: usize,
    lanes: usize,
    /// What lies between the last fibre of a node and the first of the next, in the cells and in the rows.
    gaps: [usize; 2],
}

impl<'a> TileCells<'a> {
    fn new(bundle: &'a Bundle, tile: &Tile, node_length: usize) -> Self {
        let (fibres, lanes) = (tile.fibres.len(), tile.lanes);
        let gaps = [bundle.count() - fibres, node_length - fibres * lanes];
        Self { cells: &bundle.cells[tile.fibres.start..], row: 0, left: fibres, fibres, lanes, gaps }
    }

    /// The next few, as their addresses in `blocks` and in `rows`. Out of line, it keeps its state in registers.
    #[inline(never)]
    fn take<'b, T>(
        &mut self,
        blocks: &Blocks<T>,
        offset: usize,
        rows: *mut T,
        batch: &'b mut [[*mut T; 2]],
    ) -> &'b [[*mut T; 2]] {
        let (mut index, mut count) = (0, 0);
        while let (Some(&cell), Some(places)) = (self.cells.get(index), batch.get_mut(count)) {
            *places = [blocks.start(cell).wrapping_add(offset), rows.wrapping_add(self.row)];
            (index, count, self.row, self.left) =
                (index + 1, count + 1, self.row + self.lanes, self.left - 1);
            if self.left == 0 {
                (index, self.row, self.left) = (index + self.gaps[0], self.row + self.gaps[1], self.fibres);
            }
        }
        self.cells = self.cells.get(index..).unwrap_or_default();
        &batch[..count]
    }
}

/// # Safety
/// From each pair of addresses in a block and in the rows, the caller may access the entries that are moved.
#[inline(always)]
unsafe fn copies<T: Lane, const N: usize, const HOW: u8>(
    batch: &[[*mut T; 2]],
    copies: &[[u32; 2]],
    scale: T,
) {
    // The longer loop goes inside.
    if copies.len() < batch.len() / 2 {
        for &offsets in copies {
            for &places in batch {
                // SAFETY: the caller's.
                unsafe { copy::<T, N, HOW>(places, offsets, scale) };
            }
        }
    } else {
        for &places in batch {
            for &offsets in copies {
                // SAFETY: the caller's.
                unsafe { copy::<T, N, HOW>(places, offsets, scale) };
            }
        }
    }
}

/// # Safety
/// The caller may access `N` entries at each offset from its place.
#[inline(always)]
unsafe fn copy<T: Lane, const N: usize, const HOW: u8>(places: [*mut T; 2], offsets: [u32; 2], scale: T) {
    let entries = places[0].wrapping_add(offsets[0] as usize).cast::<[T; N]>();
    let lanes = places[1].wrapping_add(offsets[1] as usize).cast::<[T; N]>();
    // SAFETY: the caller's.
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

/// # Safety
/// As for [`copies`].
#[inline(always)]
unsafe fn transposes<S: Simd, T: Lane, const M: usize, const HOW: u8>(
    simd: S,
    batch: &[[*mut T; 2]],
    moves: &Moves,
    scale: T,
) {
    let (stride, count) = (moves.stride(), moves.transposed());
    for &[block, rows] in batch {
        for lane in (0..count).map(|vector| vector * VECTOR) {
            let entries = |index: usize| block.wrapping_add(lane * M + index * VECTOR).cast::<[T; VECTOR]>();
            let row = |mode: usize| rows.wrapping_add(mode * stride + lane).cast::<[T; VECTOR]>();
            let mut vectors = [T::Vector::splat(simd, scale); M];
            // SAFETY: the caller's.
            unsafe {
                unrolled!(I < M, {
                    vectors[I % M] =
                        SimdBase::load_array(simd, if HOW == PACK { *entries(I) } else { *row(I) });
                });
                let moved = if HOW == PACK { split::<S, T, M>(vectors) } else { join::<S, T, M>(vectors) };
                unrolled!(
                    I < M,
                    match (HOW, moved[I % M]) {
                        (PACK, vector) => *row(I) = vector.to_array(),
                        (STORE, vector) => *entries(I) = (vector * scale).to_array(),
                        (_, vector) =>
                            *entries(I) =
                                (vector * scale + T::Vector::load_array(simd, *entries(I))).to_array(),
                    }
                );
            }
        }
    }
}
