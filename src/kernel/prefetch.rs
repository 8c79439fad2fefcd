//! Fetching the next tile from memory while the gates of this one run.
//!
//! A tile is many short pieces of a vector, which the hardware cannot foresee.
#![allow(unsafe_code)]

/// In bytes.
pub(super) const CACHE_LINE: usize = 64;
/// The most entries that are asked for at once.
pub(super) const BURST: usize = 64;

/// Consecutive cache lines.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    address: usize,
    lines: usize,
}

impl Burst {
    /// Those of `length` entries.
    #[inline(always)]
    pub(super) fn new<T>(start: *mut T, length: usize) -> Self {
        let bytes = start.addr() % CACHE_LINE + length * size_of::<T>();
        Self { address: start.addr(), lines: bytes.div_ceil(CACHE_LINE) }
    }

    /// Those of [`BURST`] entries, but for a line that they share with the next.
    #[inline(always)]
    pub(super) fn aligned<T>(start: *mut T) -> Self {
        Self { address: start.addr(), lines: BURST * size_of::<T>() / CACHE_LINE }
    }
}

/// The bursts to fetch, and how many to take at each gate.
pub(super) struct Prefetch<'a> {
    bursts: &'a [Burst],
    step: usize,
}

impl<'a> Prefetch<'a> {
    /// Spreads `bursts` over `gates` calls of [`advance`](Self::advance).
    #[inline(always)]
    pub(super) fn new(bursts: &'a [Burst], gates: usize) -> Self {
        Self { bursts, step: bursts.len().div_ceil(gates.max(1)) }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        if self.bursts.is_empty() {
            return;
        }
        let (now, later) = self.bursts.split_at(self.step.min(self.bursts.len()));
        self.bursts = later;
        for burst in now {
            (0..burst.lines).for_each(|line| fetch(burst.address.wrapping_add(line * CACHE_LINE)));
        }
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
