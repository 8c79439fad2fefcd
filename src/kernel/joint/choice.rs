//! Which sweeps of a plan are joined.

use super::{
    JointSweep,
    axis::{Axis, Matrices},
    slabs::{KnownSums, Slabs},
    window::{MOST_MODES, Window},
};
use crate::kernel::{machine::Instructions, plan::Step, sweep::CACHED_ENTRIES, tiles::BlockShape};

/// What the last-level cache keeps. The rows of a slab must fit. On a longer vector, fusing saves more than joining two axes.
const NEAR_ENTRIES: usize = 1 << 21;
/// No slab's rows hold more than this part of the vector, since each thread that shares it packs them all.
const FEWEST_PARTS: usize = 4;
/// In a fibre. The matrices of longer ones are slow to find, and seldom pay.
const MOST_NODES: usize = 128;
/// What moving an entry in and out costs, in multiply-adds: in a joint sweep, and in a single one that does not pack it.
pub(super) const JOINT_MOVES: usize = 7;
const SINGLE_MOVES: usize = 5;
/// A term costs a row as much as so many more lanes. On the `EVEN` length of a row it costs as much as in a single sweep.
const TERM_LANES: usize = 16;
const EVEN: usize = 28;

#[cfg(test)]
thread_local! {
    /// While joining is forced: the joint sweeps so far.
    static FORCED: std::cell::Cell<Option<usize>> = const { std::cell::Cell::new(None) };
}

/// Plans that `work` builds join all that they can, however small or slow. Returns the number of joint sweeps.
#[cfg(test)]
pub(crate) fn joining_all(work: impl FnOnce()) -> usize {
    FORCED.set(Some(0));
    work();
    FORCED.take().unwrap_or(0)
}

fn is_forced() -> bool {
    #[cfg(test)]
    return FORCED.get().is_some();
    #[cfg(not(test))]
    false
}

/// Takes those out of `steps` that are faster joined. From the last axis on, each group has as many as its modes allow.
pub(in crate::kernel) fn join(steps: &mut Vec<Step>, matrices: &Matrices) -> Vec<JointSweep> {
    let shape = |step: &Step| step.sweep.shapes()[0];
    let mut axes: Vec<_> = steps.iter().filter(|step| is_joinable(step)).map(shape).collect();
    axes.sort_by_key(|axis| (axis.inner, axis.modes));
    let (mut joint, mut known, mut earlier) = (Vec::new(), KnownSums::new(), &axes[..]);
    while let Some(&BlockShape { inner, .. }) = earlier.first() {
        let modes_from = |axis: &BlockShape| axis.modes * axis.inner / inner;
        let group;
        (group, earlier) =
            earlier.split_at(earlier.partition_point(|axis| modes_from(axis) <= MOST_MODES).max(1));
        let modes = modes_from(&group[group.len() - 1]);
        let block = BlockShape { channels: 1, outer: group[0].len() / (modes * inner), modes, inner };
        let is_member = |step: &Step| is_joinable(step) && group.contains(&shape(step));
        let members: Vec<_> = steps.iter().filter(|step| is_member(step)).collect();
        if let Some(sweep) = joined(&members, block, matrices, &mut known) {
            steps.retain(|step| !is_member(step));
            joint.push(sweep);
        }
    }
    #[cfg(test)]
    FORCED.set(FORCED.get().map(|count| count + joint.len()));
    joint
}

/// On a vector that fits the cache, finding the sums would take longer than they save in a whole solve.
fn is_joinable(step: &Step) -> bool {
    let ([input, output], fibres) = (step.sweep.shapes(), step.fibres());
    let is_large = fibres.cells() * input.len() > CACHED_ENTRIES || is_forced();
    step.is_direct() && input == output && is_large && fibres.halo().is_none()
}

/// For `steps` along axes whose modes are those of `block`. None if they are faster apart.
fn joined(
    steps: &[&Step],
    block: BlockShape,
    matrices: &Matrices,
    known: &mut KnownSums,
) -> Option<JointSweep> {
    let instructions = Instructions::best();
    let cells = steps.first()?.fibres().cells();
    let fewest_steps = if cells * block.len() > NEAR_ENTRIES { 3 } else { 2 };
    let (windows, stride) =
        Window::covering(block, instructions.lanes).filter(|_| steps.len() >= fewest_steps)?;
    let apart: usize = steps.iter().map(|step| step.sweep.effort(SINGLE_MOVES)).sum();
    let pays = |terms_a_lane: usize| {
        let row_cost = JOINT_MOVES * cells * block.modes + terms_a_lane;
        row_cost * windows.len() * (stride + TERM_LANES) * EVEN / (EVEN + TERM_LANES) < apart || is_forced()
    };
    // The circuits tell roughly how many terms the matrices will have.
    let roughly =
        steps.iter().map(|step| step.sweep.multiply_adds()).sum::<usize>() / (block.outer * block.inner);
    let longest =
        steps.iter().flat_map(|step| step.fibres().bundles()).map(|bundle| bundle.nodes.len()).max()?;
    if !pays(roughly) || longest > MOST_NODES {
        return None;
    }
    let axes: Vec<Axis> = steps.iter().map(|step| Axis::new(step, block, matrices)).collect::<Option<_>>()?;
    if !pays(axes.iter().map(|axis| axis.terms() * (block.modes / axis.modes)).sum()) {
        return None;
    }
    let part = if is_forced() { cells } else { cells * windows.len() / FEWEST_PARTS };
    let shapes =
        Slabs::of(&axes, [block.modes, stride], part.min(NEAR_ENTRIES / (block.modes * stride)), known)?;
    Some(JointSweep::new(instructions, block, shapes, &windows, steps.len()))
}
