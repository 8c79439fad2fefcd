//! The part of each block that a slab's rows hold at a time.

use super::{lines::Lines, squares::Squares};
use crate::kernel::{machine::NARROW, prefetch::Stream, shared::Shared, tiles::BlockShape};
use std::marker::PhantomData;

/// The lengths of a row. Its sums stay in registers, and are enough to hide the latency of a multiply-add.
pub(super) const STRIDES: [usize; 3] = [16, 28, 32];
/// Of the joined axes together. The rows of a cell then take a quarter of the first-level cache.
pub(super) const MOST_MODES: usize = 32;

/// All modes of some lanes of a block, in *lines* of consecutive entries. A line has the lanes of a mode, or, if the last
/// axis is among the joined ones, the modes of a lane.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    first: usize,
    lines: usize,
    length: usize,
    /// From one line to the next.
    pitch: usize,
    is_transposed: bool,
}

/// A window of one cell. Its entries are in bounds, and in the output no other thread touches them. There are at least four
/// lines, each as long as a vector.
#[derive(Clone, Copy)]
pub(super) struct View<'a, T> {
    pub(super) first: *mut T,
    pub(super) lines: usize,
    pub(super) length: usize,
    pub(super) pitch: usize,
    borrow: PhantomData<&'a mut [T]>,
}

/// How a view meets the rows.
pub(super) enum Access<'a, T> {
    Straight(Lines<'a, T>),
    Transposed(Squares<'a, T>),
}

impl Window {
    /// Disjoint ones that cover a block, and the length of their rows, which is in whole vectors of this `width`. None if
    /// the block does not suit.
    pub(super) fn covering(block: BlockShape, width: usize) -> Option<(Vec<Self>, usize)> {
        let (BlockShape { outer, modes, inner, .. }, is_transposed) = (block, block.inner == 1);
        let (runs, lanes) = if is_transposed { (1, outer) } else { (outer, inner) };
        let count = lanes.div_ceil(STRIDES[2]);
        let stride = STRIDES.into_iter().find(|stride| stride * count >= lanes && stride % width == 0)?;
        let window = |index: usize| {
            let [start, end] = [0, 1].map(|next| (index % count + next) * lanes / count);
            let (first, lines, length, pitch) = match is_transposed {
                true => (start * modes, end - start, modes, modes),
                false => (index / count * modes * inner + start, modes, end - start, inner),
            };
            Self { first, lines, length, pitch, is_transposed }
        };
        let suits = lanes >= width && (NARROW..=MOST_MODES).contains(&modes);
        suits.then(|| ((0..runs * count).map(window).collect(), stride))
    }

    /// In a `cell` of the input (`side` 0) or of the output.
    #[inline(always)]
    pub(super) fn open<'a, T: Copy>(&self, vectors: Shared<'a, T>, side: usize, cell: u32) -> Access<'a, T> {
        let (Self { first, lines, length, pitch, .. }, (block, size)) = (*self, vectors.block(side, cell));
        assert!(first + (lines - 1) * pitch + length <= size);
        let view = View { first: block.wrapping_add(first), lines, length, pitch, borrow: PhantomData };
        if self.is_transposed { Access::Transposed(Squares(view)) } else { Access::Straight(Lines(view)) }
    }

    /// The same entries to fetch, in a piece for each mode.
    #[inline(always)]
    pub(super) fn stream<T: Copy>(&self, vectors: Shared<T>, side: usize, cell: u32) -> Stream {
        let (pieces, step) =
            if self.is_transposed { (self.length, self.lines) } else { (self.lines, self.pitch) };
        Stream::new(vectors.block(side, cell).0.wrapping_add(self.first), step, pieces)
    }
}
