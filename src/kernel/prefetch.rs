//! Fetching the next tile from memory while the gates of this one run.
//!
//! A tile is many short pieces of a vector, which the hardware cannot foresee.
#![allow(unsafe_code)]

/// Addresses in the cache lines to fetch, and how many to take at each gate.
pub(super) struct Prefetch<'a> {
    lines: &'a [usize],
    step: usize,
}

impl<'a> Prefetch<'a> {
    /// Spreads `lines` over `gates` calls of [`advance`](Self::advance).
    #[inline(always)]
    pub(super) fn new(lines: &'a [usize], gates: usize) -> Self {
        Self { lines, step: lines.len().div_ceil(gates.max(1)) }
    }

    #[inline(always)]
    pub(super) fn advance(&mut self) {
        if self.lines.is_empty() {
            return;
        }
        let (now, later) = self.lines.split_at(self.step.min(self.lines.len()));
        self.lines = later;
        now.iter().for_each(|&address| fetch(address));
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
