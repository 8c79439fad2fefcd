//! Fetching the next tile from memory while the gates of this one run.
//!
//! A tile is many short pieces of a vector, which the hardware cannot foresee.
#![allow(unsafe_code)]

use std::ops::Range;

/// In bytes.
pub(super) const CACHE_LINE: usize = 64;
/// The cache lines that are asked for at once.
const LINES: usize = 4;

/// Consecutive entries, by their addresses.
pub(super) type Burst = Range<usize>;

/// Of `length` entries. Neighbours are not merged: testing for them takes longer than asking for a line twice.
#[inline(always)]
pub(super) fn burst<T>(start: *mut T, length: usize) -> Burst {
    start.addr() / CACHE_LINE * CACHE_LINE..start.wrapping_add(length).addr()
}

/// The bursts to fetch, and how often to ask for [`LINES`] at each call.
pub(super) struct Prefetch<'a> {
    present: Burst,
    later: &'a [Burst],
    step: usize,
}

impl<'a> Prefetch<'a> {
    /// Spreads `bursts` over so many `calls` of [`advance`](Self::advance).
    #[inline(always)]
    pub(super) fn new(bursts: &'a [Burst], calls: usize) -> Self {
        let count: usize =
            bursts.iter().map(|burst| (burst.end - burst.start).div_ceil(LINES * CACHE_LINE)).sum();
        Self { present: 0..0, later: bursts, step: if count > 0 { count.div_ceil(calls.max(1)) } else { 0 } }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        for _ in 0..self.step {
            if self.present.is_empty() {
                let Some(next) = self.later.split_off_first() else { return self.step = 0 };
                self.present = next.clone();
            }
            (0..LINES).for_each(|line| fetch(self.present.start + line * CACHE_LINE));
            self.present.start += LINES * CACHE_LINE;
        }
    }
}

/// Pieces of up to [`LINES`] at equal distances. Unlike a [`Prefetch`] it has no branch, which would spoil the prediction of
/// those in short loops.
#[derive(Clone, Copy, Default)]
pub(super) struct Stream {
    next: usize,
    step: usize,
    last: usize,
}

impl Stream {
    /// Of so many `pieces`, each `step` entries after the one before.
    #[inline(always)]
    pub(super) fn new<T>(first: *mut T, step: usize, pieces: usize) -> Self {
        Self {
            next: first.addr(),
            step: step * size_of::<T>(),
            last: first.wrapping_add((pieces - 1) * step).addr(),
        }
    }

    /// Fetches the next piece, or the last once more.
    #[inline(always)]
    pub(super) fn advance(&mut self) {
        (0..LINES).for_each(|line| fetch(self.next + line * CACHE_LINE));
        self.next = self.last.min(self.next + self.step);
    }
}

/// Into the second-level cache, which can wait for more lines at a time than the first.
#[inline(always)]
fn fetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it is only a hint: no address can fault.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
