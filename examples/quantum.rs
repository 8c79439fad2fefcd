//! Two problems of quantum mechanics.
//!
//! The lowest levels of the Hénon-Heiles oscillator, a model of a molecule's vibrations, in four dimensions:
//!
//! ```text
//! −½ Δu + (½ |x|² + λ Σ (xᵢ² xᵢ₊₁ − xᵢ₊₁³ / 3)) u = E u.
//! ```
//!
//! And a bright soliton of the nonlinear Schrödinger equation, exp(i (2x − 3t)) / cosh(x − 4t):
//!
//! ```text
//! i ∂ψ/∂t + Δψ + 2 |ψ|² ψ = 0.
//! ```
//!
//! `cargo run --release --example quantum` takes a few seconds.

mod common;

use hypercross::{Complex, Result, basis::Hermite, prelude::*};

fn main() -> Result<()> {
    let (degree, end) =
        common::choose((12, 1.0), [("--small", "use a smaller space and a shorter run", (8, 0.1))]);
    levels(degree)?;
    soliton(end)
}

fn levels(degree: u32) -> Result<()> {
    let coupling = 0.111803;
    let molecule = pde!(|u, x| {
        eigenvalue(energy);
        let bonds = sum(1..dim, |i| x[i - 1] * x[i - 1] * x[i] - pow(x[i], 3) / 3);
        -laplace(u) / 2 + (dot(x, x) / 2 + coupling * bonds) * u == energy * u;
    });
    let space =
        Space::<Hermite, 4>::new(Domain::unit().whole_line(.., 0.0, 1.0)?, Levels::total_degree(degree))?;
    let modes = molecule.eigenpairs(&space, 5)?;

    println!("Hénon-Heiles in 4 dimensions, on {} unknowns", space.dofs());
    for (number, mode) in modes.iter().enumerate() {
        println!("  E{number} = {:.8}", mode.value);
    }
    // Without the coupling the levels are 2, and 3 four times.
    assert!(
        (1.99..2.0).contains(&modes[0].value)
            && modes[1..].iter().all(|mode| (mode.value - 3.0).abs() < 0.05)
    );
    Ok(())
}

fn soliton(end: f64) -> Result<()> {
    let j = Complex::I;
    let fibre = pde!(|psi: Complex, [x]| {
        j * dt(psi) + laplace(psi) + 2 * pow(abs(psi), 2) * psi == 0;
        initial(psi == exp(2 * j * x) / cosh(x));
    });
    let space = Space::<Alpert<3>, 1>::new(Domain::new([-25.0..25.0])?.periodic([true]), Levels::sparse(9))?;
    let mut run = fibre.start(&space)?;
    let norm = run.fields()?.norms()?.l2;

    println!("A bright soliton, on {} complex unknowns", space.dofs());
    println!("     t  steps  L2 error  change of the norm");
    for t in [0.5 * end, end] {
        run.advance(t)?;
        let psi = run.fields()?;
        let error = psi.error(&function!(|[x]| exp(j * (2 * x - 3 * t)) / cosh(x - 4 * t)))?.l2;
        println!("{t:6} {:6} {error:9.1e} {:19.1e}", run.report().steps, psi.norms()?.l2 / norm - 1.0);
        assert!(error < 1e-3, "the soliton has lost its shape");
    }
    Ok(())
}
