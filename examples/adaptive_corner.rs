//! Adaptive quadratics against the regular grid and against adaptive hats, on the second problem of
//! Bungartz's paper on quadratic elements. Its solution lives in one corner of the unit square:
//!
//! ```text
//! Δu = 0,    u = cos(4π(x − y)) sinh(4π(x + y)) / sinh(8π) on the boundary
//! ```
//!
//! `cargo run --release --example adaptive_corner` aims at a maximum error of 1e-6 and takes about 10 seconds;
//! with `-- --small` it aims at 1e-4 and takes a few seconds.

mod common;

use hypercross::prelude::*;
use std::f64::consts::PI;

/// The largest error on a lattice that shares no inner point with any grid, and is densest in the corner.
fn max_error<B: Basis>(u: &Field<B, 2>, exact: &Function<2>) -> hypercross::Result<f64> {
    let line = || (0..=251).map(|i| 1.0 - (f64::from(i) / 251.0).powi(2));
    let points: Vec<[f64; 2]> = line().flat_map(|x| line().map(move |y| [x, y])).collect();
    let mut errors = points.iter().zip(u.eval_many(&points)?);
    errors.try_fold(0.0, |most: f64, (&point, value)| Ok(most.max((value - exact.eval(point)?).abs())))
}

fn main() -> hypercross::Result<()> {
    let (target, saving) = common::choose((1e-6, 5), [("--small", "aim at 1e-4", (1e-4, 3))]);
    let exact = function!(|[x, y]| cos(4.0 * PI * (x - y)) * sinh(4.0 * PI * (x + y)) / sinh(8.0 * PI));
    let problem = pde!(|u, [x, y]| {
        laplace(u) == 0.0;
        on(boundary, u == cos(4.0 * PI * (x - y)) * sinh(4.0 * PI * (x + y)) / sinh(8.0 * PI));
    });
    #[cfg(feature = "progress")]
    let problem = problem.observer(hypercross::progress::Bar::new());
    let adaptive = problem.adapt(0.8 * target).norm(Norm::Max);

    let (u, report) = adaptive.solve_with_report(&Space::<Lagrange<2>, 2>::sparse(2)?)?;
    for round in &report.history {
        println!("{:7} points, estimate {:.1e}, {} iterations", round.dofs, round.estimate, round.iterations);
    }
    let (points, error) = (u.space().dofs(), max_error(&u, &exact)?);
    println!("adaptive quadratics: {points:7} points, maximum error {error:.2e}");

    let (mut level, mut regular_points, mut regular_error) = (6, 0, f64::INFINITY);
    while regular_error > target {
        level += 1;
        let regular = problem.solve(&Space::<Lagrange<2>, 2>::sparse(level)?)?;
        (regular_points, regular_error) = (regular.space().dofs(), max_error(&regular, &exact)?);
    }
    println!("regular quadratics:  {regular_points:7} points, maximum error {regular_error:.2e}");

    // Hats get as many points as the largest grid that the quadratics tried.
    let hats = adaptive.max_dofs(report.peak_dofs()).best_effort().solve(&Space::<Hat, 2>::sparse(2)?)?;
    let hat_error = max_error(&hats, &exact)?;
    println!("adaptive hats:       {:7} points, maximum error {hat_error:.2e}", hats.space().dofs());

    assert!(error <= target, "the target is missed");
    assert!(saving * points <= regular_points && hat_error > error, "adaptive quadratics do not pay");
    Ok(())
}
