//! The error tables of Wang, Tang, Guo and Cheng (arXiv:1508.07781) beside ours, for −div(K∇u) = f in the unit
//! cube of 2, 3 and 4 dimensions with Dirichlet data:
//!
//! ```text
//! harmonic      K = 1                          u = sin(πx₁)…sin(πx_{d−1}) sinh(s x_d)/sinh(s),  s = π√(d−1)
//! smooth        K = 1 + sin(x₁…x_d)            u = Π sin(πxᵢ)
//! checkerboard  K = 2 + sign((x₁−½)(x₂−½))     u = Π sin(πxᵢ)
//! ```
//!
//! The norms are taken at Gauss points in each cell of the full finest mesh.
//!
//! `cargo run --release --example elliptic_tables` takes about 20 seconds.

mod common;

use hypercross::prelude::*;
use std::{error::Error, f64::consts::PI};

const PAPER: &str = include_str!("../tests/data/ipdg_errors.csv");

/// The L1, L2, maximum and H1 errors.
fn errors<B: Basis, const D: usize>(
    name: &str,
    level: u32,
    sigma: f64,
    points: usize,
) -> hypercross::Result<[f64; 4]> {
    let s = PI * (D as f64 - 1.0).sqrt();
    let harmonic = function!(|x| prod(0..dim - 1, |i| sin(PI * x[i])) * sinh(s * x[dim - 1]) / sinh(s));
    let sines = function!(|x| prod(|i| sin(PI * x[i])));
    let (k, exact) = match name {
        "harmonic" => (function!(|x| 1), harmonic),
        "smooth" => (function!(|x| 1 + sin(prod(|i| x[i]))), sines),
        _ => (function!(|x| 2 + sign((x[0] - 1 / 2) * (x[1] - 1 / 2))), sines),
    };
    let problem = pde!(|u, x| {
        -div(k * grad(u)) == -div(k * grad(exact));
        on(boundary, u == exact);
    });
    let u = problem.penalty(sigma).solve(&Space::<B, D>::sparse(level)?)?;
    let errors = u.error_at_gauss_points(&exact, points)?;
    Ok([errors.l1, errors.l2, errors.max, errors.h1])
}

fn main() -> Result<(), Box<dyn Error>> {
    let finest = common::choose(u32::MAX, [("--small", "stop at level 3", 3)]);

    let (mut table, mut furthest) = (Vec::new(), 0.0f64);
    for line in PAPER.lines().filter(|line| !line.starts_with('#')).skip(1) {
        let row: Vec<&str> = line.split(',').collect();
        let (name, dim, degree, level) = (row[0], row[1], row[2], row[3].parse()?);
        if level > finest {
            continue;
        }
        if table != row[..3] {
            table = row[..3].to_vec();
            println!("\n{name}, {dim} dimensions, degree {degree}, penalty {}/h", row[4]);
            println!(
                "level{}",
                ["L1", "L2", "max", "H1"].map(|norm| format!("{norm:>11} {:>9}", "paper")).concat()
            );
        }
        let compute = match (dim, degree) {
            ("2", "1") => errors::<Alpert<1>, 2>,
            ("2", _) => errors::<Alpert<2>, 2>,
            ("3", "1") => errors::<Alpert<1>, 3>,
            ("3", _) => errors::<Alpert<2>, 3>,
            (_, "1") => errors::<Alpert<1>, 4>,
            _ => errors::<Alpert<2>, 4>,
        };
        print!("{level:5}");
        for (ours, paper) in
            compute(name, level, row[4].parse()?, row[5].parse()?)?.into_iter().zip(&row[6..])
        {
            let paper: f64 = paper.parse()?;
            furthest = furthest.max((ours / paper - 1.0).abs());
            print!("{ours:11.2e} {paper:9.2e}");
        }
        println!();
    }
    println!("\nlargest difference from the paper: {:.1}%", 100.0 * furthest);
    assert!(furthest <= 0.05, "the errors are not those of the paper");
    Ok(())
}
