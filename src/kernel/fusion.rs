//! Sweeps that all add the input's image to the output, taken together while their cells are in the cache.
//!
//! The cells are cut into *stretches*, one for a thread at a time, and those into *patches*. Most fibres are short or run
//! along a late axis, and so lie within a stretch. Those are swept patch by patch, all axes in turn, so they pass through
//! memory once. The others are swept as usual.

use super::{Write, plan::Step, prefetch::Burst, shared::Shared, simd::Lane, sweep::CACHED_ENTRIES};
use crate::threads::share;

/// The most entries in a stretch. What a fibre needs of its earlier patches is then still in some cache.
const STRETCH: usize = 1 << 16;
/// The same for a patch. With its image and the next patch, it takes a quarter of the second-level cache.
const PATCH: usize = 1 << 13;
/// Fewer sweeps than this gain nothing.
const FEWEST_STEPS: usize = 3;

/// The stretches of some consecutive steps. The first step holds it, and runs it after its other fibres.
#[derive(Debug)]
pub(super) struct Fusion {
    steps: usize,
    /// The first cell of each stretch, then the number of cells.
    cuts: Vec<usize>,
    /// The same for the patches.
    patches: Vec<usize>,
}

impl Fusion {
    /// Fuses those of `steps` that can be.
    pub(super) fn arrange(steps: &mut [Step]) {
        for run in steps.chunk_by_mut(|a, b| a.is_direct() && b.is_direct()) {
            let (cells, block) = (run[0].fibres().cells(), run[0].sweep.blocks()[0]);
            if run.len() >= FEWEST_STEPS && cells * block > CACHED_ENTRIES {
                let (cuts, most) = (cuts(run, cells, (STRETCH / block).max(1)), (PATCH / block).max(1));
                let starts = cuts.windows(2).flat_map(|ends| (ends[0]..ends[1]).step_by(most));
                let patches: Vec<usize> = starts.chain([cells]).collect();
                for (index, step) in run.iter_mut().enumerate() {
                    // The first step may overwrite, so it comes before all others. They wait for their last cell.
                    step.sweep.divide(&step.fibres[step.axis], patches.len() - 1, |span| {
                        let (first, last) = (span.start, span.end - 1);
                        let is_within = last < cells && part(&cuts, first) == part(&cuts, last);
                        is_within.then(|| part(&patches, if index == 0 { first } else { last }))
                    });
                }
                run[0].fusion = Some(Self { steps: run.len(), cuts, patches });
            }
        }
    }

    /// `steps` start with the one that holds it, which alone may overwrite the output.
    pub(super) fn run<T: Lane>(&self, steps: &[Step], (input, output): (&[T], &mut [T]), write: Write) {
        let steps = &steps[..self.steps];
        // Each stretch is one task, so no two threads touch one entry.
        let vectors = Shared::new((Some(input), &[]), [output, &mut []], steps[0].sweep.blocks());
        let run_patch = |patch: usize| {
            let total: usize = steps.iter().map(|step| step.sweep.cost_within(patch)).sum();
            let [start, end] = [1, 2].map(|ahead| self.patches[(patch + ahead).min(self.patches.len() - 1)]);
            // The next patch is fetched in step with the work on this one.
            let mut done = 0;
            let mut ahead = |cost: usize, bursts: &mut Vec<Burst>| {
                let shares = [done, done + cost].map(|done| done as f64 / total as f64);
                vectors.bursts_between(start..end, shares, bursts);
                done += cost;
            };
            for (index, step) in steps.iter().enumerate() {
                let write = Write { scale: step.write.scale * write.scale, add: write.add || index > 0 };
                step.sweep.run_within((step.fibres(), patch), vectors, write, &mut ahead);
            }
        };
        let first_patch = |stretch: usize| part(&self.patches, self.cuts[stretch]);
        share(self.cuts.len() - 1, &|stretch| {
            (first_patch(stretch)..first_patch(stretch + 1)).for_each(run_patch)
        });
    }
}

/// The index of the part that holds a `cell`, given the first cell of each.
fn part(starts: &[usize], cell: usize) -> usize {
    starts.partition_point(|&start| start <= cell) - 1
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
