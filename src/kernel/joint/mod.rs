//! One sweep along several neighbouring axes, for terms that each act on one of them.
//!
//! In high dimension most fibres have a cell or two, so a sweep along one axis does little but load and store. A *slab* is
//! a set of cells that the fibres of the joined axes connect. It is packed once, with a row for each combination of their
//! modes, and each row of the image is summed over all those axes in registers. Plain sums take the place of the circuits.
//! They have more terms than those, so axes are joined only where the loads and stores weigh more.

mod axis;
mod choice;
mod lines;
mod slabs;
mod squares;
mod sums;
mod window;

pub(super) use axis::Matrices;
pub(super) use choice::join;
#[cfg(test)]
pub(crate) use choice::joining_all;

use super::{
    Write,
    machine::{Instructions, dispatch},
    prefetch::Stream,
    shared::Shared,
    simd::Lane,
    sweep::{TASK_COST, with_rows},
    tiles::BlockShape,
};
use crate::threads::share;
use choice::JOINT_MOVES;
use slabs::Slabs;
use std::ops::Range;
use window::Window;

/// One window of some slabs of one shape.
#[derive(Debug)]
struct Task {
    shape: usize,
    /// In the cells of that shape: whole slabs.
    cells: Range<usize>,
    /// The cells of each slab that it fills. Threads share a large slab so, and each packs all of it.
    fills: Range<usize>,
    window: Window,
}

/// Adds the input's image to the output, or overwrites all of the output with it.
#[derive(Debug)]
pub(super) struct JointSweep {
    instructions: Instructions,
    block: BlockShape,
    /// The largest first.
    shapes: Vec<Slabs>,
    tasks: Vec<Task>,
    /// The axes' sweeps that it stands for.
    pub(super) sweeps: usize,
}

impl JointSweep {
    /// No task takes more than a thread's share. A row has the same sum however they are cut.
    fn new(
        instructions: Instructions,
        block: BlockShape,
        shapes: Vec<Slabs>,
        windows: &[Window],
        sweeps: usize,
    ) -> Self {
        let cost = |slabs: &Slabs| slabs.sums.cost(JOINT_MOVES);
        let total: usize = shapes.iter().map(|slabs| cost(slabs) * slabs.count() * windows.len()).sum();
        let (most, mut tasks) = (total.div_ceil(rayon::current_num_threads()), Vec::new());
        for (shape, slabs @ Slabs { cells, size, .. }) in shapes.iter().enumerate() {
            let (step, fill) =
                ((TASK_COST / cost(slabs)).max(1) * size, size.div_ceil(cost(slabs).div_ceil(most)));
            for cells in pieces(cells.len(), step) {
                for &window in windows {
                    tasks.extend(pieces(*size, fill).map(|fills| Task {
                        shape,
                        cells: cells.clone(),
                        fills,
                        window,
                    }));
                }
            }
        }
        Self { instructions, block, shapes, tasks, sweeps }
    }

    pub(super) fn multiply_adds(&self) -> usize {
        let terms = |shape: &Slabs| shape.count() * shape.sums.terms();
        self.shapes.iter().map(terms).sum::<usize>() * self.block.outer * self.block.inner
    }

    pub(super) fn run<T: Lane>(&self, (input, output): (&[T], &mut [T]), write: Write) {
        // Tasks differ in their cells or in their window, so no two threads write one entry.
        let vectors = Shared::new((Some(input), &[]), [output, &mut []], [self.block.len(); 2]);
        share(self.tasks.len(), &|index| self.run_task(&self.tasks[index..], vectors, write));
    }

    /// The first of `tasks`.
    fn run_task<T: Lane>(&self, tasks: &[Task], vectors: Shared<T>, write: Write) {
        let (Task { shape, cells, fills, window }, instructions) = (&tasks[0], self.instructions);
        let Slabs { cells: all, size, sums } = &self.shapes[*shape];
        // While a cell is summed, its like in the next slab of the input is fetched, and the next cell of the output.
        let upcoming = tasks.iter().flat_map(|task| {
            self.shapes[task.shape].cells[task.cells.clone()].iter().map(|&cell| (&task.window, cell))
        });
        let mut ahead = [*size, fills.start + 1].map(|lead| {
            let mut upcoming = upcoming.clone();
            upcoming.nth(lead - 1);
            upcoming
        });
        with_rows(sums.entries(), |rows: &mut [T]| {
            dispatch!(instructions, machine => for slab in all[cells.clone()].chunks(*size) {
                for (index, &cell) in slab.iter().enumerate() {
                    sums.pack(machine, index, window.open(vectors, 0, cell), rows);
                }
                for index in fills.clone() {
                    let mut streams = [Stream::default(); 2];
                    for (side, (stream, ahead)) in streams.iter_mut().zip(&mut ahead).enumerate() {
                        let (window, cell) = ahead.next().unwrap_or((window, slab[index]));
                        *stream = window.stream(vectors, side, cell);
                    }
                    sums.run(machine, index, rows, (window.open(vectors, 1, slab[index]), write), streams);
                }
            })
        });
    }
}

/// `0..count` in ranges of this `length`, but for the last.
fn pieces(count: usize, length: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(length).map(move |start| start..count.min(start + length))
}
