//! The ground state of three coupled oscillators, by inverse iteration:
//!
//! ```text
//! −½ Δu + ½ (|x|² + c (Σ xᵢ)²) u = E u.
//! ```
//!
//! The normal modes have the frequencies 1, 1 and √(1 + 3c), and the least E is half their sum.

use crate::assert_small;
use hypercross::{Result, precondition::Preconditioner, prelude::*, solve};

const COUPLING: f64 = 0.1;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The Hamiltonian, and the mass matrix without constraints.
fn matrices<B: Basis>(level: u32) -> Result<(Operator, Operator, Space<B, 3>)> {
    let space = Space::new(Domain::new(std::array::from_fn(|_| -4.5..4.5))?, Levels::sparse(level))?;
    let oscillators = pde!(|u, x| {
        -laplace(u) / 2 + (dot(x, x) + COUPLING * pow(sum(|i| x[i]), 2)) / 2 * u == 0;
        on(boundary, u == 0);
    });
    Ok((oscillators.operator(&space)?, form!(|u, v, x| volume(u * v)).operator(&space)?, space))
}

fn lowest_energy<B: Basis>(level: u32) -> Result<f64> {
    let (hamiltonian, mut mass, space) = matrices::<B>(level)?;
    let mut u = space.project(&function!(|x| exp(-dot(x, x) / 3)))?.into_coefficients();
    if let Some(constraints) = hamiltonian.constraints() {
        mass = mass.constrained(constraints)?;
        constraints.zero(&mut u)?;
    }
    let (preconditioner, options) =
        (Preconditioner::new(&hamiltonian)?, solve::Options::default().tolerance(1e-8));
    let (mut load, mut energy) = (vec![0.0; u.len()], 0.0);
    mass.apply(&u, &mut load)?;
    for _ in 0..6 {
        solve::cg(&hamiltonian, Some(&preconditioner), &load, &mut u, &options)?;
        let stiffness = dot(&u, &load);
        mass.apply(&u, &mut load)?;
        energy = stiffness / dot(&u, &load);
    }
    Ok(energy)
}

#[test]
fn the_lowest_energy_is_half_the_sum_of_the_frequencies() -> Result<()> {
    let exact = 1.0 + (1.0 + 3.0 * COUPLING).sqrt() / 2.0;
    assert_small("ground state, Alpert<4>", lowest_energy::<Alpert<4>>(5)? - exact, 1e-4);
    assert_small("ground state, Lagrange<4>", lowest_energy::<Lagrange<4>>(8)? - exact, 1e-3);
    Ok(())
}

#[test]
fn a_load_on_fixed_unknowns_is_named_as_the_cause() -> Result<()> {
    let (hamiltonian, _, space) = matrices::<Hat>(3)?;
    let (load, options) =
        (form!(|v, x| volume(v)).load_vector(&space)?, solve::Options::default().max_iterations(100));
    for solver in [solve::cg, solve::gmres] {
        let error = solver(&hamiltonian, None, &load, &mut vec![0.0; load.len()], &options).unwrap_err();
        assert!(error.to_string().contains("`Operator::constraints`"), "{error}");
    }
    Ok(())
}
