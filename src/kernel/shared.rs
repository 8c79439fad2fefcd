//! Vectors that the threads of one sweep read and write at the same time.
//!
//! The fibres of an axis interleave in memory, so no safe split of a slice hands each thread its own. Going
//! through a second buffer would be safe, but doubles both the memory and its traffic.
#![allow(unsafe_code)]

use super::{
    prefetch::{Burst, burst},
    tiles::Tile,
};
use crate::grid::Bundle;
use std::{marker::PhantomData, ops::Range};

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
}

/// The input and the output of a sweep, which may be the same vector.
///
/// Safety rests on one fact: a lane reads and writes only its own entries. The cells of a
/// [`Fibres`](crate::grid::Fibres) are distinct, the lanes of a cell have distinct offsets in its block, and each lane
/// belongs to one tile. Fused sweeps share cells, but only within one stretch, which one thread takes. A joint sweep
/// writes each window of a cell in one task. In place, a lane reads the very entries that it later writes.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a, T> {
    sides: [Blocks<T>; 2],
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the vectors are borrowed for 'a, and no two threads touch one entry (see above).
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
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

    /// From a cell to the first entry of `tile` in it, in the input (`side` 0) or the output. All the tile's entries
    /// there are in bounds.
    #[inline(always)]
    pub(super) fn starts(&self, side: usize, tile: &Tile) -> impl Fn(u32) -> *mut T + Copy + use<T> {
        let (Blocks { parts, cells: [own, all], block }, (offset, moves)) =
            (self.sides[side], tile.sides[side]);
        assert!(offset + moves.reach()[0] <= block);
        let parts = parts.map(|part| part.wrapping_add(offset));
        #[inline(always)]
        move |cell| {
            if (cell as usize) < own {
                return parts[0].wrapping_add(cell as usize * block);
            }
            assert!((cell as usize) < all);
            parts[1].wrapping_add((cell as usize - own) * block)
        }
    }

    /// The first entry of an own `cell` in the input (`side` 0) or the output, and the length of its block.
    #[inline(always)]
    pub(super) fn block(&self, side: usize, cell: u32) -> (*mut T, usize) {
        let Blocks { parts, cells, block } = self.sides[side];
        assert!((cell as usize) < cells[0]);
        (parts[0].wrapping_add(cell as usize * block), block)
    }

    /// Appends the bursts between two `shares` of the way through some own `cells`.
    pub(super) fn bursts_between(&self, cells: Range<usize>, shares: [f64; 2], bursts: &mut Vec<Burst>) {
        for Blocks { parts, block, .. } in self.sides {
            let [from, to] = shares.map(|share| (share * (cells.len() * block) as f64) as usize);
            bursts.push(burst(parts[0].wrapping_add(cells.start * block + from), to - from));
        }
    }

    /// Appends the bursts of a tile.
    pub(super) fn bursts(&self, bundle: &Bundle, tile: &Tile, bursts: &mut Vec<Burst>) {
        for (side, (_, moves)) in tile.sides.into_iter().enumerate().skip(usize::from(self.is_in_place())) {
            let starts = self.starts(side, tile);
            for cells in bundle.cells.chunks_exact(bundle.count()) {
                for &[entry, length] in moves.bursts() {
                    let in_cell =
                        |&cell: &u32| burst(starts(cell).wrapping_add(entry as usize), length as usize);
                    bursts.extend(cells[tile.fibres.clone()].iter().map(in_cell));
                }
            }
        }
    }
}
