//! One circuit on every fibre of one axis.

use super::{
    Write,
    shared::{ADD, PACK, STORE, Shared},
    simd::{Lane, Simd, VECTOR},
    tape::Tape,
    tiles::{BlockShape, Tiling},
};
use crate::grid::{Bundle, Fibres};
use fearless_simd::dispatch;
use rayon::prelude::*;
use std::{
    any::Any,
    cell::{Cell, RefCell},
    ops::Range,
    sync::Arc,
};

/// Multiply-adds in a task, and in the smallest sweep worth sharing between threads.
const TASK_COST: usize = 1 << 18;
const PARALLEL_COST: usize = 1 << 20;
/// A vector up to this length is near enough without prefetching.
const CACHED_ENTRIES: usize = 1 << 18;

thread_local! {
    /// Each thread's list of cache lines to prefetch.
    static LINES: Cell<Vec<usize>> = const { Cell::new(Vec::new()) };
    /// Each thread's rows, for `f64` and `f32`.
    static ROWS: RefCell<(Vec<f64>, Vec<f32>)> = const { RefCell::new((Vec::new(), Vec::new())) };
}

/// A tape for each bundle of one axis, on blocks of one shape.
#[derive(Debug)]
pub(super) struct Sweep {
    /// Of the input and of the output.
    shapes: [BlockShape; 2],
    bundles: Vec<(Arc<Tape>, Tiling)>,
    /// A bundle and some of its tiles.
    tasks: Vec<(usize, Range<usize>)>,
    cost: usize,
    prefetch: bool,
}

impl Sweep {
    pub(super) fn new(fibres: &Fibres, shapes: [BlockShape; 2], tapes: Vec<Arc<Tape>>) -> Self {
        let mut sweep = Self {
            shapes,
            bundles: Vec::new(),
            tasks: Vec::new(),
            cost: 0,
            prefetch: fibres.cells() * shapes[0].len() > CACHED_ENTRIES,
        };
        for (index, (bundle, tape)) in fibres.bundles().iter().zip(tapes).enumerate() {
            let tiling = Tiling::new(bundle.count(), shapes, &tape);
            // Moving an entry costs about as much as six multiply-adds, and a narrow row as much as a vector.
            let per_lane = tape.multiply_adds + 6 * (tape.inputs + tape.outputs);
            let (tiles, per_tile) = (tiling.len(), per_lane * tiling.stride.max(VECTOR));
            let step = (TASK_COST / per_tile).max(1);
            sweep.tasks.extend((0..tiles).step_by(step).map(|start| (index, start..tiles.min(start + step))));
            sweep.cost += tiles * per_tile;
            sweep.bundles.push((tape, tiling));
        }
        sweep
    }

    /// The lengths of an input block and of an output block.
    pub(super) fn blocks(&self) -> [usize; 2] {
        self.shapes.map(BlockShape::len)
    }

    /// The multiply-adds of one run.
    pub(super) fn multiply_adds(&self) -> usize {
        self.bundles.iter().map(|(tape, tiling)| tape.multiply_adds * tiling.lanes()).sum()
    }

    pub(super) fn is_threaded(&self) -> bool {
        self.cost >= PARALLEL_COST && rayon::current_num_threads() > 1
    }

    /// `fibres` are those that it was built for.
    pub(super) fn run<T: Lane>(&self, simd: Simd, fibres: &Fibres, vectors: Shared<T>, write: Write) {
        let task = |(index, tiles): &(usize, Range<usize>)| {
            let (bundle, (tape, tiling)) = (&fibres.bundles()[*index], &self.bundles[*index]);
            let task = Task { simd, bundle, tape, tiling, vectors, write, prefetch: self.prefetch };
            with_rows(tape.rows * tiling.stride, |rows| task.run(tiles.clone(), rows));
        };
        if self.is_threaded() {
            self.tasks.par_iter().with_max_len(1).for_each(task);
        } else {
            self.tasks.iter().for_each(task);
        }
    }
}

/// Lends `work` this thread's rows: `length` entries from the start of a cache line.
fn with_rows<T: Lane>(length: usize, work: impl FnOnce(&mut [T])) {
    const CACHE_LINE: usize = 64;
    ROWS.with_borrow_mut(|(double, single)| {
        let both: [&mut dyn Any; 2] = [double, single];
        let Some(rows) = both.into_iter().find_map(<dyn Any>::downcast_mut::<Vec<T>>) else { return };
        if rows.len() < length + CACHE_LINE {
            rows.resize(length + CACHE_LINE, T::zero());
        }
        let aligned = rows.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
        work(&mut rows[aligned..][..length]);
    });
}

struct Task<'a, T> {
    simd: Simd,
    bundle: &'a Bundle,
    tape: &'a Tape,
    tiling: &'a Tiling,
    vectors: Shared<'a, T>,
    write: Write,
    prefetch: bool,
}

impl<T: Lane> Task<'_, T> {
    fn run(&self, tiles: Range<usize>, rows: &mut [T]) {
        let Self { simd: Simd(level), bundle, tape, tiling, vectors, write, .. } = *self;
        let (stride, scale) = (tiling.stride, T::of(write.scale));
        let inputs = tape.inputs * stride;
        let mut padded = None;
        let mut ahead = LINES.take();
        let mut next = tiling.tiles(tiles.start + 1..tiling.len());
        for tile in tiling.tiles(tiles) {
            ahead.clear();
            if let Some(next) = next.next().filter(|_| self.prefetch) {
                dispatch!(level, _ => vectors.lines(bundle, &next, &mut ahead));
            }
            let (tile, lanes) = (&tile, tile.fibres.len() * tile.lanes);
            // Stale lanes might be subnormal, which is slow. Zeros stay zeros from tile to tile.
            let padding = lanes..lanes.next_multiple_of(VECTOR).min(stride);
            if padded.replace(lanes) != Some(lanes) {
                for lane in padding {
                    rows[lane..inputs].iter_mut().step_by(stride).for_each(|entry| *entry = T::zero());
                }
            }
            dispatch!(level, simd => vectors.transfer::<_, PACK>(simd, (bundle, tile), rows, scale));
            dispatch!(level, simd => tape.run(simd, rows, stride as u32, lanes, &ahead));
            let results = &mut rows[inputs..];
            if write.add {
                dispatch!(level, simd => vectors.transfer::<_, ADD>(simd, (bundle, tile), results, scale));
            } else {
                dispatch!(level, simd => vectors.transfer::<_, STORE>(simd, (bundle, tile), results, scale));
            }
        }
        LINES.set(ahead);
    }
}
