//! A solve keeps to its memory limit. The peak of a process needs a test program of its own.
#![cfg(target_os = "linux")]

use hypercross::{Error, prelude::*};

#[test]
fn a_solve_beyond_the_limit_is_refused_before_it_allocates() {
    let problem = pde!(|u, x| {
        -laplace(u) == 1;
        on(boundary, u == 0);
    });
    let space = Space::<Alpert<1>, 1>::new(Domain::unit(), Levels::sparse(18).memory_limit(20_000_000));
    assert!(matches!(space.and_then(|space| problem.solve(&space)), Err(Error::TooLarge { .. })));
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next()).unwrap();
    assert!(peak.parse::<u64>().unwrap() < 100_000, "{peak} kB");
}
