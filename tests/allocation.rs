//! A warm apply allocates nothing. The counting allocator needs a test program of its own.

use hypercross::prelude::*;
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};
use std::alloc::System;

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

#[test]
fn a_warm_apply_allocates_nothing() -> hypercross::Result<()> {
    let space = Space::<Alpert<2>, 3>::sparse(4)?;
    let weighted = form!(|u, v, [x, y, z]| volume(sin(9 * x) * cos(9 * y) * exp(z) * dot(grad(u), grad(v))))
        .operator(&space)?;
    let operator = weighted.compose(&weighted)?.plus(&weighted)?;
    let (input, mut output) = (vec![1.0; space.dofs()], vec![0.0; space.dofs()]);
    operator.apply(&input, &mut output)?;
    let region = Region::new(ALLOCATOR);
    operator.apply(&input, &mut output)?;
    let change = region.change();
    assert_eq!((change.allocations, change.reallocations), (0, 0));
    Ok(())
}
