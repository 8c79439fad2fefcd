//! One declaration in three families of bases:
//!
//! ```text
//! −Δu + u = (3π² + 1) Π sin(πxᵢ)  in (0, 1)³,    u = 0 on the boundary.
//! ```
//!
//! `cargo run --release --example families` takes about a second.

use hypercross::prelude::*;
use std::{f64::consts::PI, time::Instant};

/// Prints the error against unknowns and time, and checks that the H1 error falls at nearly the degree's order.
fn converge<B: Basis>(levels: std::ops::RangeInclusive<u32>) -> hypercross::Result<()> {
    let problem = pde!(|u, x| {
        -laplace(u) + u == (dim * PI * PI + 1) * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0);
    });
    let exact = function!(|x| prod(|i| sin(PI * x[i])));
    let mut errors = Vec::new();
    for level in levels {
        let start = Instant::now();
        let u = problem.solve(&Space::<B, 3>::sparse(level)?)?;
        let (seconds, error) = (start.elapsed().as_secs_f64(), u.error(&exact)?);
        println!(
            "{:12} {level:5} {:9} {seconds:8.3} {:9.2e} {:9.2e}",
            B::name(),
            u.space().dofs(),
            error.l2,
            error.h1
        );
        errors.push(error.h1);
    }
    let order = (errors[errors.len() - 2] / errors[errors.len() - 1]).log2();
    assert!(order > B::DEGREE as f64 - 0.5, "the order is only {order:.2}");
    Ok(())
}

fn main() -> hypercross::Result<()> {
    println!("basis        level  unknowns  seconds  L2 error  H1 error");
    converge::<Alpert<2>>(2..=5)?;
    converge::<Hat>(5..=8)?;
    converge::<Lagrange<4>>(5..=8)
}
