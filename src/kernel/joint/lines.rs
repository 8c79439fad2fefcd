//! A window whose lines are rows as they lie. Vectors that would pass the end of a line are its last vector instead.
#![allow(unsafe_code)]

use super::window::View;
use crate::kernel::{
    Write,
    machine::Machine,
    simd::{Lane, Lanes, unrolled},
};

/// `for INDEX in 0..count`, over the vectors of a row.
macro_rules! each_vector {
    ($index:ident < $count:expr, $body:expr) => {
        unrolled!($index < $count, $body, 0 1 2 3 4 5 6 7)
    };
}
pub(super) use each_vector;

#[derive(Clone, Copy)]
pub(super) struct Lines<'a, T>(pub(super) View<'a, T>);

impl<T: Lane> Lines<'_, T> {
    /// The first entry of a `line`'s vector number `index`.
    #[inline(always)]
    fn vector<M: Machine>(self, line: usize, index: usize) -> *mut T {
        let View { first, lines, length, pitch, .. } = self.0;
        assert!(line < lines && M::LANES <= length);
        first.wrapping_add(line * pitch + (index * M::LANES).min(length - M::LANES))
    }

    #[inline(always)]
    fn read<M: Machine>(self, machine: M, line: usize, index: usize) -> M::Vector<T> {
        // SAFETY: the vector is within a line: see `View`.
        Lanes::read(machine.token(), unsafe {
            std::slice::from_raw_parts(self.vector::<M>(line, index), M::LANES)
        })
    }

    /// Copies them to `rows` of `N` vectors.
    #[inline(always)]
    pub(super) fn pack<M: Machine, const N: usize>(self, machine: M, rows: &mut [T]) {
        for (line, row) in (0..self.0.lines).zip(rows.chunks_exact_mut(N * M::LANES)) {
            each_vector!(I < N, self.read(machine, line, I).write(&mut row[I * M::LANES..]));
        }
    }

    /// Writes a `row` to its `line`. All is read before any is written, so lanes that two vectors share get the same sum twice.
    #[inline(always)]
    pub(super) fn write<M: Machine, const N: usize>(
        self,
        machine: M,
        line: usize,
        mut row: [M::Vector<T>; N],
        write: Write,
    ) {
        let (simd, scale) = (machine.token(), T::of(write.scale));
        if write.add {
            each_vector!(I < N, row[I % N] = self.read(machine, line, I).plus(simd, scale, row[I % N]));
        } else {
            each_vector!(I < N, row[I % N] *= scale);
        }
        each_vector!(I < N, {
            // SAFETY: the vector is within a line of the output: see `View`.
            row[I % N].write(unsafe { std::slice::from_raw_parts_mut(self.vector::<M>(line, I), M::LANES) })
        });
    }
}
