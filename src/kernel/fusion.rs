//! Sweeps that all add the input's image to the output, taken together while their cells are in the cache.
//!
//! The cells are cut into *stretches*. Most fibres are short or run along a late axis, and so lie within one. Those are
//! swept stretch by stretch, all axes in turn, so they pass through memory once. The others are swept as usual.

use super::{
    Write,
    plan::{Buffer, Step},
    shared::Shared,
    simd::{Lane, Simd},
    sweep::CACHED_ENTRIES,
};
use crate::threads::share;

/// The most entries in a stretch. With its image and the next stretch, it fills the second-level cache.
const STRETCH: usize = 1 << 15;
/// Fewer sweeps than this gain nothing.
const FEWEST_STEPS: usize = 3;

/// The stretches of some consecutive steps. The first step holds it, and runs it after its other fibres.
#[derive(Debug)]
pub(super) struct Fusion {
    steps: usize,
    /// The first cell of each stretch, then the number of cells.
    cuts: Vec<usize>,
}

impl Fusion {
    /// Fuses those of `steps` that can be.
    pub(super) fn arrange(steps: &mut [Step]) {
        let is_direct = |step: &Step| (step.from, step.to) == (Buffer::Input, Buffer::Output);
        for run in steps.chunk_by_mut(|a, b| is_direct(a) && is_direct(b)) {
            let (cells, block) = (run[0].fibres().cells(), run[0].sweep.blocks()[0]);
            if run.len() >= FEWEST_STEPS && cells * block > CACHED_ENTRIES {
                let cuts = cuts(run, cells, (STRETCH / block).max(1));
                run.iter_mut().for_each(|step| step.sweep.divide(&step.fibres[step.axis], &cuts));
                run[0].fusion = Some(Self { steps: run.len(), cuts });
            }
        }
    }

    /// `steps` start with the one that holds it, which alone may overwrite the output.
    pub(super) fn run<T: Lane>(
        &self,
        simd: Simd,
        steps: &[Step],
        (input, output): (&[T], &mut [T]),
        write: Write,
    ) {
        let steps = &steps[..self.steps];
        // Each stretch is one task, so no two threads touch one entry.
        let vectors = Shared::new((Some(input), &[]), [output, &mut []], steps[0].sweep.blocks());
        let task = |stretch: usize| {
            let total: usize = steps.iter().map(|step| step.sweep.cost_within(stretch)).sum();
            let [start, end] = [1, 2].map(|ahead| self.cuts[(stretch + ahead).min(self.cuts.len() - 1)]);
            // The next stretch is fetched in step with the work on this one.
            let mut done = 0;
            let mut ahead = |cost: usize, lines: &mut Vec<usize>| {
                let shares = [done, done + cost].map(|done| done as f64 / total as f64);
                vectors.lines_between(start..end, shares, lines);
                done += cost;
            };
            for (index, step) in steps.iter().enumerate() {
                let write = Write { scale: step.write.scale * write.scale, add: write.add || index > 0 };
                step.sweep.run_within(simd, (step.fibres(), stretch), vectors, write, &mut ahead);
            }
        };
        share(self.cuts.len() - 1, &task);
    }
}

/// Stretches of up to `most` cells, and at least half that, that part the fewest cells from their fibres.
fn cuts(steps: &[Step], cells: usize, most: usize) -> Vec<usize> {
    // harm[cell]: the cells in fibres that a cut before it would cross, and that could lie in a stretch.
    let mut harm = vec![0; cells + 1];
    for bundle in steps.iter().flat_map(|step| step.fibres().bundles()) {
        for span in bundle.spans().filter(|span| span.len() <= most && span.end <= cells) {
            harm[span.start + 1] += bundle.nodes.len() as isize;
            harm[span.end] -= bundle.nodes.len() as isize;
        }
    }
    (1..=cells).for_each(|cell| harm[cell] += harm[cell - 1]);
    let next = |&cut: &usize| {
        let window = cells.min(cut + most.div_ceil(2))..=cells.min(cut + most);
        window.rev().min_by_key(|&cut| harm[cut]).filter(|_| cut < cells)
    };
    std::iter::successors(Some(0), next).collect()
}
