//! Optimal control of two coupled, unstable oscillators, by the Hamilton-Jacobi-Bellman equation in four dimensions.
//!
//! The state moves by x′ = A x + a, and the control a minimises ∫ (|x|² + |a|²)/2 dt + |x|²/2 at the end. With t the
//! time that is left, the least cost V solves
//!
//! ```text
//! ∂V/∂t + |∇V|²/2 − A x · ∇V = |x|²/2,    V = |x|²/2 at t = 0.
//! ```
//!
//! The drift alone would need data on the faces, but the controlled flow needs none. The exact V is xᵀP x/2, where P
//! solves Riccati's equation P′ = I + AᵀP + P A − P².
//!
//! `cargo run --release --example riccati`

use hypercross::{prelude::*, time};

const DRIFT: [[f64; 4]; 4] =
    [[0.2, 0.5, 0.0, 0.0], [-0.4, 0.1, 0.2, 0.0], [0.0, 0.0, 0.3, 0.4], [0.2, 0.0, -0.5, 0.1]];
const HORIZON: f64 = 1.0;

/// P at the horizon, row by row.
fn riccati() -> hypercross::Result<Vec<f64>> {
    let identity = |entry: usize| f64::from(entry / 4 == entry % 4);
    let mut rate = |_: f64, p: &[f64], rate: &mut [f64]| {
        for (entry, rate) in rate.iter_mut().enumerate() {
            let (i, j) = (entry / 4, entry % 4);
            let term = |k: usize| DRIFT[k][i] * p[4 * k + j] + p[4 * i + k] * (DRIFT[k][j] - p[4 * k + j]);
            *rate = identity(entry) + (0..4).map(term).sum::<f64>();
        }
        Ok(())
    };
    let mut p: Vec<f64> = (0..16).map(identity).collect();
    time::integrate(&mut rate, &mut p, 0.0..HORIZON, &time::Options::default())?;
    Ok(p)
}

fn main() -> hypercross::Result<()> {
    let bellman = pde!(|cost, x| {
        let drift = sum(|i| dot(DRIFT[i], x) * partial(cost, i));
        dt(cost) + dot(grad(cost), grad(cost)) / 2 - drift == dot(x, x) / 2;
        initial(cost == dot(x, x) / 2);
    });
    let space = Space::<Alpert<2>, 4>::new(Domain::new([const { -1.0..1.0 }; 4])?, Levels::sparse(2))?;
    let cost = bellman.evolve(&space, HORIZON)?;

    let p = riccati()?;
    let p: [[f64; 4]; 4] = std::array::from_fn(|i| std::array::from_fn(|j| p[4 * i + j]));
    let error = cost.error(&function!(|x| sum(|i| x[i] * dot(p[i], x)) / 2))?.l2;
    println!("{} unknowns, L2 distance from Riccati's solution {error:.1e}", space.dofs());
    assert!(error < 1e-4, "the cost is not Riccati's");
    Ok(())
}
