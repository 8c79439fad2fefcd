//! A plane wave on the periodic unit cube in 3, 5 or 6 dimensions, as in the paper of Atanasov and Schnetter:
//!
//! ```text
//! ∂φ/∂t = ψ,    ∂ψ/∂t = Δφ,    φ = cos(2π m·x + 2π|m| t + 0.4),
//! ```
//!
//! at degree 4 with central fluxes, to t = 0.54. The full grid runs beside the sparse one where it is small.
//!
//! `cargo run --release --example wave` takes about a second; `-- 6 5` is the paper's largest run.

use hypercross::prelude::*;
use std::{f64::consts::PI, time::Instant};

const USAGE: &str = "usage: wave [DIMENSION [LEVEL]] | --small
  DIMENSION  3, 5 or 6; the default is 3
  LEVEL      the level to run; the default is each from 1 to 4, 3 or 2
  --small    the same as 3 2";
/// Errors from explicit matrices, as wave numbers, degree, level, unknowns and L2 error.
const REFERENCE: &str = include_str!("../tests/data/wave.csv");
const END: f64 = 0.54;
/// The most unknowns a field with which the full grid is run.
const FULL_GRID_LIMIT: f64 = 1e5;

fn main() -> hypercross::Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let numbers: Option<Vec<u32>> = arguments.iter().map(|argument| argument.parse().ok()).collect();
    let (dimension, levels) = match numbers.as_deref() {
        Some([] | [3]) => (3, 1..=4),
        Some([5]) => (5, 1..=3),
        Some([6]) => (6, 1..=2),
        Some(&[dimension @ (3 | 5 | 6), level]) => (dimension, level..=level),
        _ if arguments == ["--small"] => (3, 2..=2),
        _ => {
            println!("{USAGE}");
            std::process::exit(if arguments == ["--help"] { 0 } else { 2 });
        }
    };

    println!("level    grid   unknowns  steps  products  seconds  L2 error  of the projection");
    for level in levels {
        match dimension {
            3 => compare([1.0, 2.0, -1.0], level)?,
            5 => compare([1.0, 0.0, -1.0, 2.0, 1.0], level)?,
            _ => compare([1.0, 0.0, -1.0, 2.0, 1.0, -1.0], level)?,
        }
    }

    Ok(())
}

/// Runs one level. Its errors must be within ten times that of the sparse projection, and on the sparse grid
/// within 1% of the reference, where there is one.
fn compare<const D: usize>(m: [f64; D], level: u32) -> hypercross::Result<()> {
    let omega = 2.0 * PI * m.iter().map(|m| m * m).sum::<f64>().sqrt();
    let wave = pde!(|[phi, psi], x, t| {
        dt(phi) == psi;
        dt(psi) == laplace(phi);
        initial(phi == cos(2.0 * PI * sum(|i| m[i] * x[i]) + 0.4));
        initial(psi == -omega * sin(2.0 * PI * sum(|i| m[i] * x[i]) + 0.4));
    })
    .scheme(Scheme::Central);
    #[cfg(feature = "progress")]
    let wave = wave.observer(hypercross::progress::Bar::new());
    let exact = function!(|x| cos(2.0 * PI * sum(|i| m[i] * x[i]) + omega * END + 0.4));

    let mut allowed = None;
    for (grid, levels) in [("sparse", Levels::sparse(level)), ("full", Levels::full(level))] {
        let start = Instant::now();
        let torus = Space::<Alpert<4>, D>::new(Domain::unit().periodic([true; D]), levels)?;
        let mut run = wave.start(&torus)?;
        run.advance(END)?;
        let (report, seconds) = (run.report(), start.elapsed().as_secs_f64());

        let [phi, _] = run.into_fields()?;
        let (error, best) = (phi.error(&exact)?.l2, torus.project(&exact)?.error(&exact)?.l2);
        let (dofs, steps, products) = (torus.dofs(), report.steps, report.evaluations);
        println!(
            "{level:5} {grid:>7} {dofs:10} {steps:6} {products:9} {seconds:8.2} {error:9.2e} {best:18.2e}"
        );
        assert!(error < *allowed.get_or_insert(10.0 * best), "the error is far above that of the projection");
        let row = format!("{},4,{level},{dofs},", m.map(|m| m.to_string()).join(" "));
        if let Some(reference) = REFERENCE.lines().find_map(|line| line.strip_prefix(&row)) {
            assert!(
                reference.parse().is_ok_and(|l2: f64| (error / l2 - 1.0).abs() < 0.01),
                "expected {reference}"
            );
        }
        if torus.full_grid_dofs() > FULL_GRID_LIMIT {
            break;
        }
    }
    Ok(())
}
