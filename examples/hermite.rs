//! A basis of one's own: hierarchical cubic Hermite functions, which are C¹, on the clamped plate
//!
//! ```text
//! Δ²u = f  in (0, 1)²,    u = ∂u/∂n = 0 on the boundary,
//! ```
//!
//! with the solution sin²(πx) sin²(πy). Theory gives order 3 in H1, and order 4 in L2 up to a logarithm.
//!
//! `cargo run --release --example hermite` takes a second.

use hypercross::{
    basis::{Node, check_basis},
    operator::Constraints,
    precondition::Preconditioner,
    prelude::*,
    solve,
};
use std::f64::consts::PI;

/// Two functions a point: mode 0 has value 1 and slope 0 there, mode 1 the reverse.
struct Hermite;

impl Basis for Hermite {
    const DEGREE: usize = 3;
    const MODES: usize = 2;
    const CONTINUOUS: bool = true;

    fn name() -> String {
        "Hermite".into()
    }

    fn value(node: Node, mode: usize, t: f64) -> f64 {
        // The signed distance from the node's point, in units of the way to the end of its support.
        let s = if node.level() == 0 { t - f64::from(node.index()) } else { 2.0 * t - 1.0 };
        (1.0 - s.abs()).powi(2) * if mode == 0 { 1.0 + 2.0 * s.abs() } else { s }
    }
}

fn clamped_plate(level: u32) -> hypercross::Result<(Field<Hermite, 2>, usize)> {
    let bending = form!(|u, v, x| volume(laplace(u) * laplace(v)));
    let pressure = form!(|v, [x, y]| {
        let [a, b] = [cos(2 * PI * x), cos(2 * PI * y)];
        volume(4 * pow(PI, 4) * (4 * a * b - a - b) * v)
    });

    let space = Space::<Hermite, 2>::sparse(level)?;
    let clamped = Constraints::on_boundary(&space, 1)?;
    let operator = bending.operator(&space)?.constrained(&clamped)?;
    let mut load = pressure.load_vector(&space)?;
    clamped.zero(&mut load)?;

    let mut u = vec![0.0; space.dofs()];
    let preconditioner = Preconditioner::new(&operator)?;
    let report = solve::cg(&operator, Some(&preconditioner), &load, &mut u, &solve::Options::default())?;
    Ok((Field::new(space, u)?, report.iterations))
}

fn main() -> hypercross::Result<()> {
    check_basis::<Hermite>()?;
    let exact = function!(|x| prod(|i| pow(sin(PI * x[i]), 2)));

    println!("level  unknowns  iterations  L2 error  order  H1 error  order");
    let (mut previous, mut orders) = (clamped_plate(2)?.0.error(&exact)?, [0.0; 2]);
    for level in 3..=7 {
        let (u, iterations) = clamped_plate(level)?;
        let error = u.error(&exact)?;
        orders = [previous.l2 / error.l2, previous.h1 / error.h1].map(f64::log2);
        let dofs = u.space().dofs();
        println!(
            "{level:5} {dofs:9} {iterations:11} {:9.2e} {:6.2} {:9.2e} {:6.2}",
            error.l2, orders[0], error.h1, orders[1]
        );
        previous = error;
    }
    assert!(orders[0] > 3.6 && orders[1] > 2.9, "the orders are below those of the theory");
    Ok(())
}
