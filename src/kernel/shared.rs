//! Vectors that the threads of one sweep read and write at the same time.
//!
//! The fibres of an axis interleave in memory, so no safe split of a slice hands each thread its own. Going
//! through a second buffer would be safe, but doubles both the memory and its traffic.
#![allow(unsafe_code)]

use std::marker::PhantomData;

/// The input and the output of a sweep, which may be the same vector.
///
/// Safety rests on one fact: a lane reads and writes only its own entries. The cells of a
/// [`Fibres`](crate::grid::Fibres) are distinct and in bounds, the lanes of a cell have distinct offsets in its
/// block, and each lane belongs to one task. In place, a lane reads the very entries that it later writes.
#[derive(Clone, Copy)]
pub(super) struct Shared<'a, T> {
    input: *const T,
    output: *mut T,
    lengths: (usize, usize),
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the vectors are borrowed for 'a, and no two threads touch one entry (see above).
unsafe impl<T: Send + Sync> Sync for Shared<'_, T> {}

impl<'a, T: Copy> Shared<'a, T> {
    /// With no `input`, the sweep is in place.
    pub(super) fn new(input: Option<&'a [T]>, output: &'a mut [T]) -> Self {
        let lengths = (input.map_or(output.len(), <[T]>::len), output.len());
        let output = output.as_mut_ptr();
        Self { input: input.map_or(output.cast_const(), <[T]>::as_ptr), output, lengths, borrow: PhantomData }
    }

    pub(super) fn lengths(&self) -> (usize, usize) {
        self.lengths
    }

    /// `N` entries of the caller's lanes, from `index` on.
    #[inline(always)]
    pub(super) fn read<const N: usize>(self, index: usize) -> [T; N] {
        debug_assert!(index + N <= self.lengths.0);
        // SAFETY: `Sweep::run` checks the lengths against its fibres, so a lane's entries are in bounds.
        unsafe { self.input.add(index).cast::<[T; N]>().read() }
    }

    /// Changes `N` entries of the caller's lanes in the output, from `index` on.
    #[inline(always)]
    pub(super) fn update<const N: usize>(self, index: usize, change: impl FnOnce(&mut [T; N])) {
        debug_assert!(index + N <= self.lengths.1);
        // SAFETY: in bounds as in `read`, and no other thread touches these entries.
        change(unsafe { &mut *self.output.add(index).cast::<[T; N]>() });
    }
}
