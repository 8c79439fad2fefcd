//! Poisson's equation in five dimensions, at rising levels:
//!
//! ```text
//! −Δu = 5π² Π sin(πxᵢ)  in (0, 1)⁵,    u = 0 on the boundary,
//! ```
//!
//! whose solution is Π sin(πxᵢ). Piecewise quadratics on a sparse grid, with symmetric interior penalty.
//!
//! `cargo run --release --example poisson` takes about 3 seconds.

mod common;

use hypercross::prelude::*;
use std::{f64::consts::PI, time::Instant};

fn main() -> hypercross::Result<()> {
    let finest = common::choose(6, [("--small", "stop at level 4", 4)]);

    let poisson = pde!(|u, x| {
        -laplace(u) == dim * PI * PI * prod(|i| sin(PI * x[i]));
        on(boundary, u == 0.0);
    });
    #[cfg(feature = "progress")]
    let poisson = poisson.observer(hypercross::progress::Bar::new());
    let exact = function!(|x| prod(|i| sin(PI * x[i])));

    println!("level   unknowns  full grid  iterations  seconds  L2 error  order  H1 error  order");
    let (mut previous, mut orders) = (None, None);
    for level in 1..=finest {
        let start = Instant::now();
        let space = Space::<Alpert<2>, 5>::sparse(level)?;
        let (u, report) = poisson.solve_with_report(&space)?;
        let seconds = start.elapsed().as_secs_f64();

        let error = u.error(&exact)?;
        orders = previous
            .replace([error.l2, error.h1])
            .map(|[l2, h1]| [l2 / error.l2, h1 / error.h1].map(f64::log2));
        let [l2_order, h1_order] =
            orders.map(|both| both.map(|order| format!("{order:.2}"))).unwrap_or_default();
        println!(
            "{level:5} {:10} {:10.1e} {:11} {seconds:8.2} {:9.2e} {l2_order:>6} {:9.2e} {h1_order:>6}",
            space.dofs(),
            space.full_grid_dofs(),
            report.iterations,
            error.l2,
            error.h1,
        );
    }

    // The orders tend to 3 and 2, from below: the errors carry powers of log(1/h).
    assert!(orders.is_some_and(|[l2, h1]| l2 > 2.2 && h1 > 1.7), "the orders are below those of the theory");
    Ok(())
}
