//! One circuit on every fibre of one axis.

use super::{
    Write,
    machine::{Instructions, NARROW, WIDE, dispatch},
    moves::{ADD, PACK, STORE},
    prefetch::{Burst, CACHE_LINE},
    shared::Shared,
    simd::Lane,
    tape::Tape,
    tiles::{BlockShape, KnownMoves, Tile, Tiling},
};
use crate::{grid::Fibres, threads::share};
use std::{any::Any, cell::RefCell, ops::Range, sync::Arc};

/// Multiply-adds in a task, and in the smallest sweep worth sharing between threads.
pub(super) const TASK_COST: usize = 1 << 18;
const PARALLEL_COST: usize = 1 << 20;
/// A vector up to this length is near enough without prefetching.
pub(super) const CACHED_ENTRIES: usize = 1 << 18;
/// With fewer lanes in a fibre, finding its rows in the vectors takes longer than packing them.
const FEWEST_UNPACKED: usize = 16;

/// What a thread keeps from task to task.
#[derive(Default)]
struct Scratch {
    /// For `f64` and `f32`.
    rows: (Vec<f64>, Vec<f32>),
    /// What to prefetch.
    bursts: Vec<Burst>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
}

/// Some of the tiles of some fibres of one bundle.
#[derive(Debug)]
struct Task {
    bundle: usize,
    fibres: Range<usize>,
    tiles: Range<usize>,
}

/// Given the cost of a tile, appends what to fetch while it is swept.
pub(super) type Ahead<'a> = dyn FnMut(usize, &mut Vec<Burst>) + 'a;

/// A tape for each bundle of one axis, on blocks of one shape.
#[derive(Debug)]
pub(super) struct Sweep {
    instructions: Instructions,
    /// Of the input and of the output.
    shapes: [BlockShape; 2],
    bundles: Vec<(Arc<Tape>, Tiling)>,
    /// The longest fibres first.
    tasks: Vec<Task>,
    /// Of those tasks.
    cost: usize,
    /// `[patch]`: the fibres that are left to a [`Fusion`](super::fusion::Fusion).
    within: Vec<Vec<Task>>,
}

impl Sweep {
    pub(super) fn new(
        fibres: &Fibres,
        shapes: [BlockShape; 2],
        tapes: Vec<Arc<Tape>>,
        moves: &mut KnownMoves,
    ) -> Self {
        let instructions = Instructions::best();
        let mut sweep = Self {
            instructions,
            shapes,
            bundles: Vec::new(),
            tasks: Vec::new(),
            cost: 0,
            within: Vec::new(),
        };
        for (index, (bundle, tape)) in fibres.bundles().iter().zip(tapes).enumerate() {
            let tiling = Tiling::new(bundle.count(), shapes, &tape, instructions.lanes, moves);
            sweep.bundles.push((tape, tiling));
            sweep.add_tasks(index, 0..bundle.count());
        }
        sweep
    }

    /// Sets apart the fibres whose span of cells gives a `patch`, one of `count`.
    pub(super) fn divide(
        &mut self,
        fibres: &Fibres,
        count: usize,
        patch: impl Fn(Range<usize>) -> Option<usize>,
    ) {
        (self.tasks, self.cost, self.within) = (Vec::new(), 0, (0..count).map(|_| Vec::new()).collect());
        for (bundle, all) in fibres.bundles().iter().enumerate() {
            let (patches, mut fibres): (Vec<_>, _) = (all.spans().map(&patch).collect(), 0..0);
            for run in patches.chunk_by(Option::eq) {
                fibres = fibres.end..fibres.end + run.len();
                let tiles = 0..self.bundles[bundle].1.len(run.len());
                match run[0] {
                    Some(patch) => self.within[patch].push(Task { bundle, fibres: fibres.clone(), tiles }),
                    None => self.add_tasks(bundle, fibres.clone()),
                }
            }
        }
    }

    fn add_tasks(&mut self, bundle: usize, fibres: Range<usize>) {
        let (count, cost) = (self.bundles[bundle].1.len(fibres.len()), self.tile_cost(bundle));
        let step = (TASK_COST / cost).max(1);
        let task =
            |start: usize| Task { bundle, fibres: fibres.clone(), tiles: start..count.min(start + step) };
        self.tasks.extend((0..count).step_by(step).map(task));
        self.cost += count * cost;
    }

    /// Moving an entry costs about as much as six multiply-adds, and a thin row as much as a vector.
    fn tile_cost(&self, bundle: usize) -> usize {
        let (tape, tiling) = &self.bundles[bundle];
        (tape.multiply_adds + 6 * (tape.inputs + tape.outputs)) * tiling.stride.max(WIDE)
    }

    pub(super) fn cost_within(&self, patch: usize) -> usize {
        self.within[patch].iter().map(|task| task.tiles.len() * self.tile_cost(task.bundle)).sum()
    }

    /// The lengths of an input block and of an output block.
    pub(super) fn blocks(&self) -> [usize; 2] {
        self.shapes.map(BlockShape::len)
    }

    /// Of the input and of the output.
    pub(super) fn shapes(&self) -> [BlockShape; 2] {
        self.shapes
    }

    /// One for each bundle.
    pub(super) fn tapes(&self) -> impl Iterator<Item = &Tape> {
        self.bundles.iter().map(|(tape, _)| &**tape)
    }

    /// The time of one run in multiply-adds, if an entry's `moves` take so many. Packing doubles those.
    pub(super) fn effort(&self, moves: usize) -> usize {
        let of_lane =
            |tape: &Tape| tape.multiply_adds + tape.outputs * moves * if tape.is_short() { 1 } else { 2 };
        self.bundles.iter().map(|(tape, tiling)| of_lane(tape) * tiling.lanes()).sum()
    }

    /// The multiply-adds of one run.
    pub(super) fn multiply_adds(&self) -> usize {
        self.bundles.iter().map(|(tape, tiling)| tape.multiply_adds * tiling.lanes()).sum()
    }

    /// `fibres` are those that it was built for.
    pub(super) fn run<T: Lane>(&self, fibres: &Fibres, vectors: Shared<T>, write: Write) {
        // Listing blocks that share their cache lines would take longer than waiting for them.
        let block = self.shapes[0].len();
        let prefetches = fibres.cells() * block > CACHED_ENTRIES && block * size_of::<f64>() >= CACHE_LINE;
        let task = |index: usize| {
            let tasks = if prefetches { &self.tasks[index..] } else { &[] };
            let mut upcoming = tasks.iter().flat_map(|task| self.tiles(task)).skip(1);
            let mut ahead = |_: usize, bursts: &mut Vec<Burst>| {
                if let Some((bundle, next)) = upcoming.next() {
                    vectors.bursts(&fibres.bundles()[bundle], &next, bursts);
                }
            };
            SCRATCH.with_borrow_mut(|scratch| {
                self.run_task((fibres, &self.tasks[index]), vectors, write, &mut ahead, scratch);
            });
        };
        if self.cost >= PARALLEL_COST {
            share(self.tasks.len(), &task);
        } else {
            (0..self.tasks.len()).for_each(task);
        }
    }

    /// Sweeps the fibres of one patch.
    pub(super) fn run_within<T: Lane>(
        &self,
        (fibres, patch): (&Fibres, usize),
        vectors: Shared<T>,
        write: Write,
        ahead: &mut Ahead,
    ) {
        for task in &self.within[patch] {
            SCRATCH.with_borrow_mut(|scratch| self.run_task((fibres, task), vectors, write, ahead, scratch));
        }
    }

    /// The tiles of a task, each with its bundle.
    fn tiles<'a>(&'a self, task: &'a Task) -> impl Iterator<Item = (usize, Tile<'a>)> {
        self.bundles[task.bundle]
            .1
            .tiles(task.fibres.clone(), task.tiles.clone())
            .map(|tile| (task.bundle, tile))
    }

    fn run_task<T: Lane>(
        &self,
        (fibres, task): (&Fibres, &Task),
        vectors: Shared<T>,
        write: Write,
        ahead: &mut Ahead,
        Scratch { rows, bursts }: &mut Scratch,
    ) {
        let (bundle, (tape, tiling)) = (&fibres.bundles()[task.bundle], &self.bundles[task.bundle]);
        let (stride, scale) = (tiling.stride, T::of(write.scale));
        let (rows, inputs) = (aligned(rows, tape.rows * stride), tape.inputs * stride);
        let (cost, mut padded) = (self.tile_cost(task.bundle), None);
        let instructions = self.instructions;
        for (_, tile) in self.tiles(task) {
            bursts.clear();
            ahead(cost, bursts);
            let (tile, lanes) = ((bundle, &tile), tile.fibres.len() * tile.lanes);
            let is_large = tile.1.lanes >= FEWEST_UNPACKED;
            if is_large && vectors.suits_unpacked(tape, tile.1) {
                dispatch!(instructions, machine => vectors.run_unpacked(machine, tile, tape, write, bursts));
                continue;
            }
            if is_large && vectors.suits_interleaved(tape, tile.1) {
                dispatch!(instructions, machine => vectors.run_interleaved(machine, tile, tape, write, bursts));
                continue;
            }
            let needs_padding = padded.replace(lanes) != Some(lanes) && lanes < stride;
            dispatch!(instructions, machine => {
                if needs_padding {
                    pad(&mut rows[..inputs], stride, lanes..lanes.next_multiple_of(instructions.lanes).min(stride));
                }
                vectors.transfer::<_, PACK>(machine, tile, rows, scale);
            });
            if stride <= NARROW {
                dispatch!(instructions, machine => tape.run_thin(machine, rows, stride));
            } else {
                dispatch!(instructions, machine => tape.run(machine, rows, stride, lanes, bursts));
            }
            if write.add {
                dispatch!(instructions, machine => vectors.transfer::<_, ADD>(machine, tile, &mut rows[inputs..], scale));
            } else {
                dispatch!(instructions, machine => vectors.transfer::<_, STORE>(machine, tile, &mut rows[inputs..], scale));
            }
        }
    }
}

/// Clears the `unused` lanes of each row, and some before them. Stale lanes might be subnormal, which is slow, and zeros stay
/// zeros from tile to tile.
#[inline(always)]
fn pad<T: Lane>(rows: &mut [T], stride: usize, unused: Range<usize>) {
    for start in (unused.start / NARROW * NARROW..unused.end).step_by(NARROW) {
        for row in rows.chunks_exact_mut(stride) {
            match row[start..].first_chunk_mut() {
                Some(vector) => *vector = [T::zero(); NARROW],
                None => row[stride - 1] = T::zero(),
            }
        }
    }
}

/// Lends `work` this thread's rows, with `length` entries of any content.
pub(super) fn with_rows<T: Lane>(length: usize, work: impl FnOnce(&mut [T])) {
    SCRATCH.with_borrow_mut(|scratch| work(aligned(&mut scratch.rows, length)));
}

/// `length` entries of the rows of type `T`, from the start of a cache line.
fn aligned<T: Lane>((double, single): &mut (Vec<f64>, Vec<f32>), length: usize) -> &mut [T] {
    let both: [&mut dyn Any; 2] = [double, single];
    let Some(rows) = both.into_iter().find_map(<dyn Any>::downcast_mut::<Vec<T>>) else { return &mut [] };
    if rows.len() < length + CACHE_LINE {
        rows.resize(length + CACHE_LINE, T::zero());
    }
    let start = rows.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE);
    &mut rows[start..][..length]
}
