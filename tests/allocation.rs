//! A warm apply allocates nothing. The counting allocator needs a test program of its own.

use hypercross::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// The fewest allocations in `tries` applies after the first.
fn allocations(operator: &Operator, tries: usize) -> hypercross::Result<usize> {
    let (input, mut output) = (vec![1.0; operator.shape().1], vec![0.0; operator.shape().0]);
    operator.apply(&input, &mut output)?;
    (0..tries).try_fold(usize::MAX, |least, _| {
        let region = Region::new(ALLOCATOR);
        operator.apply(&input, &mut output)?;
        let change = region.change();
        Ok(least.min(change.allocations + change.reallocations))
    })
}

#[test]
fn a_warm_apply_allocates_nothing() -> hypercross::Result<()> {
    // On one thread, the second apply is warm. Of several, each grows its own buffers when it first needs them.
    for (level, tries) in [(4, 1), (9, 7)] {
        let space = Space::<Alpert<2>, 3>::sparse(level)?;
        let weighted =
            form!(|u, v, [x, y, z]| volume(sin(9 * x) * cos(9 * y) * exp(z) * dot(grad(u), grad(v))))
                .operator(&space)?;
        let fused = form!(|u, v, x| volume(dot(grad(u), grad(v)))).operator(&space)?;
        assert_eq!(allocations(&weighted.compose(&weighted)?.plus(&weighted)?, tries)?, 0, "level {level}");
        assert_eq!(allocations(&fused, tries)?, 0, "level {level}");
    }
    let joined =
        form!(|u, v, x| volume(dot(grad(u), grad(v)))).operator(&Space::<Alpert<2>, 6>::sparse(4)?)?;
    assert_eq!(allocations(&joined, 7)?, 0);
    Ok(())
}
