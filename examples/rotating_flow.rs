//! A Gaussian carried once round by a rotating flow:
//!
//! ```text
//! ∂u/∂t + div(b u) = 0  in (−1, 1)²,    b = 2π (−y, x),    u = 0 where the flow enters,
//! ```
//!
//! with piecewise cubics and upwind fluxes. Each quarter turn is compared with the Gaussian moved there.
//!
//! `cargo run --release --example rotating_flow` takes about 4 seconds.

mod common;

use hypercross::prelude::*;
use std::{f64::consts::PI, ops::ControlFlow};

const RADIUS: f64 = 0.35;
const WIDTH: f64 = 0.15;

fn main() -> hypercross::Result<()> {
    let (level, allowed) = common::choose((6, 2e-3), [("--small", "level 4 in place of 6", (4, 5e-2))]);

    let transport = pde!(|u, [x, y]| {
        dt(u) + div(2.0 * PI * [-y, x] * u) == 0.0;
        on(boundary, u == 0.0);
        initial(u == exp(-(pow(x - RADIUS, 2) + y * y) / (WIDTH * WIDTH)));
    });
    #[cfg(feature = "progress")]
    let transport = transport.observer(hypercross::progress::Bar::new());
    let space = Space::<Alpert<3>, 2>::new(Domain::new([-1.0..1.0, -1.0..1.0])?, Levels::sparse(level))?;

    println!(
        "{} unknowns, for the full grid's {}\nturns  L2 error  change of mass",
        space.dofs(),
        space.full_grid_dofs()
    );
    transport.start(&space)?.visit([0.0, 0.25, 0.5, 0.75, 1.0], |t, u| {
        let centre = [RADIUS * (2.0 * PI * t).cos(), RADIUS * (2.0 * PI * t).sin()];
        let exact = function!(|x| exp(-sum(|i| pow(x[i] - centre[i], 2)) / (WIDTH * WIDTH)));
        let error = u.error(&exact)?.l2;
        println!("{t:5.2} {error:9.2e} {:15.1e}", u.integral() / (PI * WIDTH * WIDTH) - 1.0);
        assert!(error < allowed, "the Gaussian is not where it should be");
        Ok(ControlFlow::Continue(()))
    })
}
