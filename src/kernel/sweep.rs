//! One circuit on every fibre of one axis.

use super::{
    Write,
    gates::Packed,
    moves::{ADD, PACK, STORE},
    prefetch::Prefetch,
    shared::Shared,
    simd::{Lane, Simd, VECTOR},
    tape::Tape,
    tiles::{BlockShape, Tile, Tiling},
};
use crate::{grid::Fibres, threads::share};
use fearless_simd::dispatch;
use std::{any::Any, cell::RefCell, ops::Range, sync::Arc};

/// Multiply-adds in a task, and in the smallest sweep worth sharing between threads.
const TASK_COST: usize = 1 << 18;
const PARALLEL_COST: usize = 1 << 20;
/// A vector up to this length is near enough without prefetching.
const CACHED_ENTRIES: usize = 1 << 18;

/// What a thread keeps from task to task.
#[derive(Default)]
struct Scratch {
    /// For `f64` and `f32`.
    rows: (Vec<f64>, Vec<f32>),
    /// The cache lines to prefetch.
    lines: Vec<usize>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// Some tiles of one bundle.
#[derive(Debug)]
struct Task {
    bundle: usize,
    tiles: Range<usize>,
}

/// A tape for each bundle of one axis, on blocks of one shape.
#[derive(Debug)]
pub(super) struct Sweep {
    /// Of the input and of the output.
    shapes: [BlockShape; 2],
    bundles: Vec<(Arc<Tape>, Tiling)>,
    /// The longest fibres first.
    tasks: Vec<Task>,
    cost: usize,
}

impl Sweep {
    pub(super) fn new(fibres: &Fibres, shapes: [BlockShape; 2], tapes: Vec<Arc<Tape>>) -> Self {
        let mut sweep = Self { shapes, bundles: Vec::new(), tasks: Vec::new(), cost: 0 };
        for (index, (bundle, tape)) in fibres.bundles().iter().zip(tapes).enumerate() {
            let tiling = Tiling::new(bundle.count(), shapes, &tape);
            // Moving an entry costs about as much as six multiply-adds, and a narrow row as much as a vector.
            let per_tile =
                (tape.multiply_adds + 6 * (tape.inputs + tape.outputs)) * tiling.stride.max(VECTOR);
            let (count, step) = (tiling.len(), (TASK_COST / per_tile).max(1));
            let task = |start: usize| Task { bundle: index, tiles: start..count.min(start + step) };
            sweep.tasks.extend((0..count).step_by(step).map(task));
            sweep.cost += count * per_tile;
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

    /// `fibres` are those that it was built for.
    pub(super) fn run<T: Lane>(&self, simd: Simd, fibres: &Fibres, vectors: Shared<T>, write: Write) {
        let task = |index: usize| {
            SCRATCH.with_borrow_mut(|scratch| self.run_task(simd, (fibres, index), vectors, write, scratch));
        };
        if self.cost >= PARALLEL_COST && rayon::current_num_threads() > 1 {
            share(self.tasks.len(), &task);
        } else {
            (0..self.tasks.len()).for_each(task);
        }
    }

    /// The tiles of a task, each with its bundle.
    fn tiles<'a>(&'a self, task: &'a Task) -> impl Iterator<Item = (usize, Tile<'a>)> {
        self.bundles[task.bundle].1.tiles(task.tiles.clone()).map(|tile| (task.bundle, tile))
    }

    fn run_task<T: Lane>(
        &self,
        Simd(level): Simd,
        (fibres, index): (&Fibres, usize),
        vectors: Shared<T>,
        write: Write,
        Scratch { rows, lines }: &mut Scratch,
    ) {
        let task = &self.tasks[index];
        let (bundle, (tape, tiling)) = (&fibres.bundles()[task.bundle], &self.bundles[task.bundle]);
        let (stride, scale) = (tiling.stride, T::of(write.scale));
        let (rows, inputs) = (aligned(rows, tape.rows * stride), tape.inputs * stride);
        let upcoming =
            if fibres.cells() * self.shapes[0].len() > CACHED_ENTRIES { &self.tasks[index..] } else { &[] };
        let (mut upcoming, mut padded) = (upcoming.iter().flat_map(|task| self.tiles(task)).skip(1), None);
        for (_, tile) in self.tiles(task) {
            lines.clear();
            if let Some((bundle, next)) = upcoming.next() {
                dispatch!(level, _ => vectors.lines(&fibres.bundles()[bundle], &next, lines));
            }
            let (tile, lanes) = ((bundle, &tile), tile.fibres.len() * tile.lanes);
            if vectors.suits_unpacked(tape, tile.1) {
                dispatch!(level, simd => vectors.run_unpacked(simd, tile, tape, write, lines));
                continue;
            }
            // Stale lanes might be subnormal, which is slow. Zeros stay zeros from tile to tile.
            if padded.replace(lanes) != Some(lanes) && lanes < stride {
                let last = (lanes - 1) / VECTOR * VECTOR;
                for row in rows[..inputs].chunks_exact_mut(stride) {
                    match row[last..].first_chunk_mut() {
                        Some(vector) => *vector = [T::zero(); VECTOR],
                        None => row[stride - 1] = T::zero(),
                    }
                }
            }
            dispatch!(level, simd => vectors.transfer::<_, PACK>(simd, tile, rows, scale));
            if stride < VECTOR {
                dispatch!(level, simd => tape.run_narrow(simd, rows, stride));
            } else {
                let (lanes, steps) = (lanes.next_multiple_of(VECTOR), tape.steps(lanes));
                dispatch!(level, simd => {
                    tape.run(simd, &mut Packed(rows, stride as u32), lanes, &mut Prefetch::new(lines, steps));
                });
            }
            if write.add {
                dispatch!(level, simd => vectors.transfer::<_, ADD>(simd, tile, &mut rows[inputs..], scale));
            } else {
                dispatch!(level, simd => vectors.transfer::<_, STORE>(simd, tile, &mut rows[inputs..], scale));
            }
        }
    }
}

/// `length` entries of the rows of type `T`, from the start of a cache line.
fn aligned<T: Lane>((double, single): &mut (Vec<f64>, Vec<f32>), length: usize) -> &mut [T] {
    const CACHE_LINE: usize = 64;
    let both: [&mut dyn Any; 2] = [double, single];
    let Some(rows) = both.into_iter().find_map(<dyn Any>::downcast_mut::<Vec<T>>) else { return &mut [] };
    if rows.len() < length + CACHE_LINE {
        rows.resize(length + CACHE_LINE, T::zero());
    }
    let start = rows.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut rows[start..][..length]
}
