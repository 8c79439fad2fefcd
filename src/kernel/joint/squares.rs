//! A window whose lines are lanes. It is transposed to and from the rows, in squares of four by four entries.
//!
//! Squares that would pass the last line, or the end of a line, are moved back to end there.
#![allow(unsafe_code)]

use super::window::{MOST_MODES, View};
use crate::kernel::{
    machine::{Entries, NARROW, Narrow},
    moves::{ADD, PACK},
    simd::{Lane, Lanes, unrolled},
    transpose::split,
};
use fearless_simd::{Simd, SimdBase};

type Square<S, T> = [[<T as Lane>::Four<S>; 1]; NARROW];
/// The first entry of each of its vectors.
type Starts<T> = [*mut T; NARROW];

#[derive(Clone, Copy)]
pub(super) struct Squares<'a, T>(pub(super) View<'a, T>);

impl<T: Lane> Squares<'_, T> {
    /// Packs it into `rows` of this `stride`, or stores or adds `scale` times those to it.
    #[inline(always)]
    pub(super) fn transfer<S: Simd, const HOW: u8>(self, simd: S, rows: &mut [T], stride: usize, scale: T) {
        let View { first, lines, length, pitch, .. } = self.0;
        assert!(
            lines <= stride
                && stride.is_multiple_of(NARROW)
                && length * stride <= rows.len()
                && length <= MOST_MODES
        );
        let (rows, mut spare) = (rows.as_mut_ptr(), [T::zero(); MOST_MODES]);
        // Packing fills the whole stride, since stale lanes might be subnormal, which is slow.
        let strips = if HOW == PACK { stride } else { lines }.div_ceil(NARROW);
        for lane in (0..strips).map(|strip| strip * NARROW) {
            let (line, mut starts) = (lane.min(lines - NARROW), [spare.as_mut_ptr(); NARROW]);
            // A line that the strip before has written must not be added twice.
            unrolled!(
                I < NARROW,
                if HOW != ADD || line + I >= lane {
                    starts[I % NARROW] = first.wrapping_add((line + I) * pitch)
                }
            );
            // Where the square at one `mode` is read, and where it is written.
            let ends = |mode: usize| {
                let (mut in_lines, mut in_rows) = (starts, starts);
                unrolled!(I < NARROW, in_lines[I % NARROW] = starts[I % NARROW].wrapping_add(mode));
                unrolled!(I < NARROW, in_rows[I % NARROW] = rows.wrapping_add((mode + I) * stride + lane));
                if HOW == PACK { [in_lines, in_rows] } else { [in_rows, in_lines] }
            };
            // SAFETY: each vector is within a line (see `View`), the spare one, or a row.
            unsafe {
                // The last square may overlap the one before. So it is read first, and written last.
                let last = ends(length - NARROW);
                let aside = moved::<S, T, HOW>(simd, last, scale);
                for ends in (0..(length - 1) / NARROW).map(|index| ends(index * NARROW)) {
                    write::<S, T>(ends[1], moved::<S, T, HOW>(simd, ends, scale));
                }
                write::<S, T>(last[1], aside);
            }
        }
    }
}

/// What the square at `to` becomes.
///
/// # Safety
/// The caller may read the vectors at both ends.
#[inline(always)]
unsafe fn moved<S: Simd, T: Lane, const HOW: u8>(
    simd: S,
    [from, to]: [Starts<T>; 2],
    scale: T,
) -> Square<S, T> {
    let read = |start: *mut T| unsafe { *start.cast::<Entries<Narrow<S>, T>>() };
    let mut square = [[T::Four::zeros(simd)]; NARROW];
    unrolled!(I < NARROW, square[I % NARROW] = [SimdBase::load_array(simd, read(from[I % NARROW]))]);
    square = split::<Narrow<S>, T, NARROW, 1, 1>(square);
    unrolled!(I < NARROW, {
        let [vector] = square[I % NARROW];
        square[I % NARROW] = [match HOW {
            PACK => vector,
            ADD => T::Four::load_array(simd, read(to[I % NARROW])).plus(simd, scale, vector),
            _ => vector * scale,
        }];
    });
    square
}

/// # Safety
/// The caller may write the vectors at `starts`.
#[inline(always)]
unsafe fn write<S: Simd, T: Lane>(starts: Starts<T>, square: Square<S, T>) {
    unrolled!(I < NARROW, unsafe {
        *starts[I % NARROW].cast::<Entries<Narrow<S>, T>>() = square[I % NARROW][0].to_array()
    });
}
