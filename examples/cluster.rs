//! Poisson's equation in 5 dimensions, with its unknowns spread over the ranks of an MPI job:
//!
//! ```text
//! −Δu = 5π² Π sin(πxᵢ) in the unit cube,    u = 0 on its boundary.
//! ```
//!
//! ```sh
//! cargo build --release --features mpi --example cluster
//! RAYON_NUM_THREADS=1 mpirun -n 2 target/release/examples/cluster
//! ```
//!
//! It takes some seconds.

mod common;

use hypercross::prelude::*;
use std::{f64::consts::PI, time::Instant};

fn main() -> hypercross::Result<()> {
    let (level, allowed) = common::choose((7, 5e-7), [("--small", "level 3, not 7", (3, 1e-3))]);
    let poisson = pde!(|u, x| {
        -laplace(u) == dim * PI * PI * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0);
    });
    Ranks::run(|ranks| {
        let start = Instant::now();
        let space = Space::<Alpert<2>, 5>::new_on(ranks, Domain::unit(), Levels::sparse(level))?;
        let (u, report) = poisson.solve_with_report(&space)?;
        let seconds = start.elapsed().as_secs_f64();

        // Every rank makes these calls, and gets the same answers.
        let error = u.error(&function!(|x| prod(|i| sin(PI * x[i]))))?.l2;
        let (most, sent) = (ranks.max(space.local_dofs() as f64), ranks.sum(ranks.traffic().bytes as f64));
        if ranks.rank() == 0 {
            println!("{} unknowns on {} ranks, at most {most} on one", space.dofs(), ranks.count());
            println!("{} iterations in {seconds:.1} s, with {:.0} MB sent", report.iterations, 1e-6 * sent);
            println!("L2 error {error:.2e}");
        }
        assert!(error < allowed, "the error is above {allowed:e}");
        Ok(())
    })
}
