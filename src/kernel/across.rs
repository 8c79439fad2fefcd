//! Moving small blocks between the vectors and the rows of a tape, four fibres at a time.
//!
//! The runs of a small block are shorter than a vector, so each would take a store or two of its own. A transpose instead makes
//! one vector of the same entry in four fibres. Their lanes are then `[lane][fibre]`.
#![allow(unsafe_code)]

use super::{
    machine::{Entries, Machine, NARROW, Narrow},
    moves::{ADD, PACK},
    shared::Shared,
    simd::{Lane, Lanes, unrolled},
    tiles::Tile,
    transpose::split,
};
use crate::grid::Bundle;
use fearless_simd::SimdBase;

impl<T: Lane> Shared<'_, T> {
    /// As [`transfer`](Self::transfer), for as many of the tile's first fibres as it can take. It returns their number.
    #[inline(always)]
    pub(super) fn transfer_across<S: Machine, const HOW: u8>(
        &self,
        machine: S,
        (bundle, tile): (&Bundle, &Tile),
        rows: &mut [T],
        scale: T,
    ) -> usize {
        let side = usize::from(HOW != PACK);
        let (moves, start, simd) = (tile.sides[side].1, self.starts(side, tile), machine.token());
        let count = if moves.places().is_empty() { 0 } else { tile.fibres.len() / NARROW * NARROW };
        let (whole, rest) = moves.places().as_chunks::<NARROW>();
        assert!(moves.places().len() <= moves.reach()[0]);
        let nodes = rows.chunks_exact_mut(moves.shape().rows() * moves.stride());
        for (rows, cells) in nodes.zip(bundle.cells.chunks_exact(bundle.count())).filter(|_| count > 0) {
            assert!(count * tile.lanes <= moves.stride());
            for (set, cells) in cells[tile.fibres.start..][..count].as_chunks::<NARROW>().0.iter().enumerate()
            {
                let mut blocks = [std::ptr::null_mut(); NARROW];
                unrolled!(I < NARROW, blocks[I % NARROW] = start(cells[I % NARROW]));
                let first = rows.as_mut_ptr().wrapping_add(set * NARROW * tile.lanes);
                let row = |place: u32| first.wrapping_add(place as usize);
                let vector = |at: *mut T| at.cast::<Entries<Narrow<S::Token>, T>>();
                // SAFETY, of each access: there is one place for each entry of a block, which is in bounds and ours: see
                // `Shared`. A place is within the lanes of this set in one of the node's rows.
                for (index, places) in whole.iter().enumerate() {
                    let entries = |fibre: usize| vector(blocks[fibre % NARROW].wrapping_add(index * NARROW));
                    let lanes = |entry: usize| vector(row(places[entry % NARROW]));
                    let mut square = [[T::Four::zeros(simd)]; NARROW];
                    unrolled!(I < NARROW, {
                        let from = if HOW == PACK { entries(I) } else { lanes(I) };
                        square[I % NARROW] = [SimdBase::load_array(simd, unsafe { *from })];
                    });
                    let square = split::<Narrow<S::Token>, T, NARROW, 1, 1>(square);
                    unrolled!(I < NARROW, {
                        let [moved] = square[I % NARROW];
                        match HOW {
                            PACK => unsafe { *lanes(I) = moved.to_array() },
                            ADD => unsafe {
                                *entries(I) =
                                    T::Four::load_array(simd, *entries(I)).plus(simd, scale, moved).to_array()
                            },
                            _ => unsafe { *entries(I) = (moved * scale).to_array() },
                        }
                    });
                }
                for (index, &place) in (whole.len() * NARROW..).zip(rest) {
                    unrolled!(I < NARROW, {
                        let (entry, lane) =
                            (blocks[I % NARROW].wrapping_add(index), row(place).wrapping_add(I));
                        match HOW {
                            PACK => unsafe { *lane = *entry },
                            ADD => unsafe { *entry += scale * *lane },
                            _ => unsafe { *entry = scale * *lane },
                        }
                    });
                }
            }
        }
        count
    }
}
