//! The vibrations of a molecule: the lowest energies of the Hénon-Heiles potential in six dimensions,
//!
//! ```text
//! −Δu/2 + (|x|²/2 + λ Σᵢ (xᵢ₋₁² xᵢ − xᵢ³/3)) u = e u  on the whole space,    λ = 0.111803.
//! ```
//!
//! Hermite functions are the states of the harmonic part, so a low total degree suffices.
//!
//! `cargo run --release --example molecule` takes about a second.

mod common;

use hypercross::{Result, basis::Hermite, prelude::*};

const COUPLING: f64 = 0.111803;

fn vibrate<const D: usize>(degree: u32, expected: &[f64]) -> Result<()> {
    let molecule = pde!(|u, x| {
        eigenvalue(e);
        let anharmonic = sum(1..dim, |i| x[i - 1] * x[i - 1] * x[i] - pow(x[i], 3) / 3);
        -laplace(u) / 2 + (dot(x, x) / 2 + COUPLING * anharmonic) * u == e * u;
    });
    let domain = Domain::unit().whole_line(.., 0.0, 1.0)?;
    let space = Space::<Hermite, D>::new(domain, Levels::total_degree(degree))?;
    let modes = molecule.eigenpairs(&space, expected.len())?;

    println!("ground state: {:.6}", modes[0].value);
    modes[1..].iter().for_each(|mode| println!("excited state: {:.6}", mode.value));
    println!("unknowns: {}", space.dofs());
    assert!(
        modes.iter().zip(expected).all(|(mode, energy)| (mode.value - energy).abs() < 2e-5),
        "an energy is off"
    );
    Ok(())
}

fn main() -> Result<()> {
    let run = common::choose::<fn() -> Result<()>, 2>(
        || vibrate::<6>(8, &[2.992856, 3.96757, 3.97148]),
        [
            ("--small", "the ground state alone, at degree 6", || vibrate::<6>(6, &[2.992856])),
            ("--10d", "ten dimensions in place of six", || vibrate::<10>(6, &[4.98712])),
        ],
    );
    run()
}
