//! Schrödinger's equation in a harmonic trap, as a system for the parts of ψ = p + iq:
//!
//! ```text
//! i ∂ψ/∂t = −½ Δψ + ½ |x|² ψ,    ψ(0) = exp(−|x − a|²/2).
//! ```
//!
//! The packet swings without spreading: ψ = exp(−|x − a cos t|²/2 + iθ), θ = −D t/2 − a·x sin t + |a|² sin(2t)/4.

use crate::assert_small;
use hypercross::{Result, prelude::*};

/// The relative L2 error of ψ, and the relative change of its norm.
fn errors<B: Basis>(level: u32) -> Result<(f64, f64)> {
    let (a, end) = ([1.0, 0.5], 1.0);
    let trap = pde!(|[p, q], x| {
        let potential = dot(x, x) / 2;
        dt(p) == -laplace(q) / 2 + potential * q;
        dt(q) == laplace(p) / 2 - potential * p;
        on(boundary, [p, q] == [0, 0]);
        initial(p == exp(-dot(x - a, x - a) / 2));
        initial(q == 0);
    });
    let mut run =
        trap.start(&Space::<B, 2>::new(Domain::new([-6.0..6.0, -6.0..6.0])?, Levels::sparse(level))?)?;
    let before = run.fields()?[0].norms()?.l2;
    run.advance(end)?;
    let [p, q] = run.fields()?;

    let amplitude = function!(|x| exp(-sum(|i| pow(x[i] - a[i] * cos(end), 2)) / 2));
    let phase = function!(|x| -dim * end / 2 - dot(a, x) * sin(end) + dot(a, a) * sin(2 * end) / 4);
    let real = p.error(&function!(|x| amplitude * cos(phase)))?.l2;
    let imaginary = q.error(&function!(|x| amplitude * sin(phase)))?.l2;
    Ok((real.hypot(imaginary) / before, p.norms()?.l2.hypot(q.norms()?.l2) / before - 1.0))
}

#[test]
fn the_packet_swings_and_keeps_its_norm() -> Result<()> {
    let (error, drift) = errors::<Alpert<5>>(5)?;
    assert_small("coherent state", error, 1e-3);
    assert_small("its norm", drift, 1e-8);
    Ok(())
}
