//! Running a short tape on the vectors themselves. In high dimension most fibres have a cell or two, and packing them
//! costs more than their gates.
#![allow(unsafe_code)]

use super::{
    Write,
    gates::Rows,
    prefetch::Prefetch,
    shared::Shared,
    simd::{Lane, Lanes, VECTOR, unrolled},
    tape::Tape,
    tiles::Tile,
};
use crate::grid::Bundle;
use fearless_simd::Simd;

/// More rows than this evict each other from the first-level cache.
const MOST_ROWS: usize = 32;

/// One run of consecutive lanes of one fibre.
struct Run<T> {
    /// The first lane of the tile in each row: those of the input, then those of the output.
    rows: [*mut T; MOST_ROWS],
    /// From there to this run, in the input and in the output.
    shifts: [usize; 2],
    lanes: usize,
    scale: T,
    add: bool,
}

impl<T: Lane> Shared<'_, T> {
    /// Whether [`run_unpacked`](Self::run_unpacked) can take the tile, and is faster. In place, the first results
    /// would overwrite what later gates read.
    pub(super) fn suits_unpacked(&self, tape: &Tape, tile: &Tile) -> bool {
        let is_short = tape.is_flat && tape.rows <= MOST_ROWS && tile.lanes >= 2 * VECTOR * tile.runs;
        is_short && (tape.groups.len() == 1 || !self.is_in_place())
    }

    /// Sweeps one tile, while the cache lines `ahead` are fetched.
    #[inline(always)]
    pub(super) fn run_unpacked<S: Simd>(
        &self,
        simd: S,
        (bundle, tile): (&Bundle, &Tile),
        tape: &Tape,
        write: Write,
        ahead: &[usize],
    ) {
        let shapes = tile.sides.map(|(_, moves)| moves.shape());
        assert!(self.suits_unpacked(tape, tile));
        assert_eq!([tape.inputs, tape.outputs], shapes.map(|shape| bundle.nodes.len() * shape.rows()));
        let (rows, lanes) = ([std::ptr::null_mut(); MOST_ROWS], tile.lanes / tile.runs);
        let mut run = Run { rows, shifts: [0; 2], lanes, scale: T::of(write.scale), add: write.add };
        let ahead = &mut Prefetch::new(ahead, tape.steps(lanes) * tile.runs * tile.fibres.len());
        for fibre in tile.fibres.clone() {
            let mut rows = run.rows.iter_mut();
            for (side, shape) in shapes.into_iter().enumerate() {
                for cell in bundle.fibre(fibre) {
                    let start = self.starts(side, tile)(cell);
                    for channel in 0..shape.channels {
                        let start = start.wrapping_add(channel * shape.channel_len());
                        (0..shape.modes)
                            .zip(&mut rows)
                            .for_each(|(mode, row)| *row = start.wrapping_add(mode * shape.inner));
                    }
                }
            }
            for index in 0..tile.runs {
                run.shifts = shapes.map(|shape| index * shape.modes * shape.inner);
                tape.run(simd, &mut run, lanes, ahead);
            }
        }
    }
}

impl<T> Run<T> {
    /// Vector `index` of the `N` in `span`, each of `count` lanes, in a row of this `side`.
    #[inline(always)]
    fn vector<const N: usize>(
        &self,
        (side, row): (usize, u32),
        span: [usize; 2],
        index: usize,
        count: usize,
    ) -> *mut [T] {
        assert!(span[1] <= self.lanes - count && span[0] + N.saturating_sub(2) * count <= span[1]);
        let lane = if index + 1 == N { span[1] } else { span[0] + index * count };
        std::ptr::slice_from_raw_parts_mut(
            self.rows[row as usize].wrapping_add(self.shifts[side] + lane),
            count,
        )
    }
}

// SAFETY, of each access: a flat tape reads only rows of the input and writes only rows of the output, and `vector`
// keeps to the lanes of the run. Those are within the tile, whose entries are in bounds and ours: see `Shared`.
impl<T: Lane> Rows<T> for Run<T> {
    #[inline(always)]
    fn read<S: Simd, V: Lanes<S, T>, const N: usize>(&self, simd: S, row: u32, span: [usize; 2]) -> [V; N] {
        let mut values = [V::zeros(simd); N];
        unrolled!(
            I < N,
            values[I % N] = V::read(simd, unsafe { &*self.vector::<N>((0, row), span, I, V::COUNT) })
        );
        values
    }

    /// All vectors are read before any is written, so lanes that two of them share get the same sum twice.
    #[inline(always)]
    fn write<S: Simd, V: Lanes<S, T>, const N: usize>(
        &mut self,
        simd: S,
        row: u32,
        span: [usize; 2],
        values: [V; N],
    ) {
        let mut sums = [V::zeros(simd); N];
        if self.add {
            unrolled!(
                I < N,
                sums[I % N] = V::read(simd, unsafe { &*self.vector::<N>((1, row), span, I, V::COUNT) })
            );
        }
        unrolled!(I < N, {
            let entries = unsafe { &mut *self.vector::<N>((1, row), span, I, V::COUNT) };
            sums[I % N].plus(simd, self.scale, values[I % N]).write(entries);
        });
    }
}
