//! Linear Landau damping, with one to three axes of position and as many of velocity:
//!
//! ```text
//! ∂f/∂t + v·∇ₓf + E·∇ᵥf = 0,    div E = ∫ f dv − 1,    f(0) = (1 + 0.001 Σ cos(xᵢ/2)) · Maxwellian(v).
//! ```
//!
//! Linear theory has E ∼ exp(γt) cos(ωt), with γ = −0.1533 and ω = 1.4156.
//!
//! `cargo run --release --example landau`

mod common;

use hypercross::{
    Result,
    pde::{Coupled, Evolution},
    prelude::*,
};
use std::{array, f64::consts::PI};

const INTERVAL: f64 = 0.1;

/// A run of the distribution and the potential.
type Plasma<B, const D: usize> = Evolution<B, D, Coupled<2>>;

/// `level` is that of the sparse grid, and `caps` are the finest levels in position and in velocity.
fn landau<B: Basis, const X: usize, const D: usize>(level: u32, caps: [u32; 2]) -> Result<Plasma<B, D>> {
    let vlasov_poisson = pde!(|[f, phi(0..X)], z| {
        dt(f) + sum(0..X, |i| z[X + i] * partial(f, i) - partial(phi, i) * partial(f, X + i)) == 0;
        -laplace(phi) == integral(X..dim, f) - 1;
        for i in X..dim {
            on(lower(i) | upper(i), total_flux(f) == 0);
        }
        let maxwellian = prod(X..D, |i| exp(-z[i] * z[i] / 2) / sqrt(2 * PI));
        initial(f == (1 + 0.001 * sum(0..X, |i| cos(z[i] / 2))) * maxwellian);
    });
    let domain = Domain::new(array::from_fn(|i| if i < X { 0.0..4.0 * PI } else { -6.0..6.0 }))?;
    let levels = Levels::sparse(level).max_levels(array::from_fn(|i| caps[usize::from(i >= X)]));
    let space = Space::<B, D>::new(domain.periodic(array::from_fn(|i| i < X)), levels)?;
    vlasov_poisson.tolerance(1e-7).start(&space)
}

/// The mass, and the L2 norm of the potential. With one wave number, the field's is in proportion to that.
fn measure<B: Basis, const D: usize>(plasma: &Plasma<B, D>) -> Result<(f64, f64)> {
    let [f, phi] = plasma.fields()?;
    Ok((f.integral(), phi.error(&function!(|_z| 0))?.l2))
}

fn damp<B: Basis, const D: usize>(mut plasma: Plasma<B, D>) -> Result<()> {
    let (mass, mut amplitudes) = (measure(&plasma)?.0, Vec::new());
    for sample in 0..=145 {
        plasma.advance(f64::from(sample) * INTERVAL)?;
        amplitudes.push(measure(&plasma)?.1.ln());
    }
    // The first peak still holds modes that are damped faster.
    let peaks = peaks(&amplitudes);
    let [_, (start, high), .., (end, low)] = peaks[..] else { panic!("the field does not oscillate") };
    let (rate, frequency) = ((low - high) / (end - start), PI * (peaks.len() - 2) as f64 / (end - start));
    let drift = measure(&plasma)?.0 / mass - 1.0;
    println!("{} unknowns, {} steps", plasma.space().dofs(), plasma.report().steps);
    println!("damping rate: {rate:.5}\nfrequency: {frequency:.5}\nchange of mass: {drift:.1e}");
    assert!(
        (rate / -0.1533 - 1.0).abs() < 0.02 && (frequency / 1.4156 - 1.0).abs() < 0.02,
        "theory disagrees"
    );
    assert!(drift.abs() < 1e-10, "mass is lost");
    Ok(())
}

/// Each axis has its own wave, so the field's energy falls as it does in 1+1 dimensions.
fn start_in_six_dimensions() -> Result<()> {
    fn fall<const D: usize>(mut plasma: Plasma<Alpert<2>, D>) -> Result<f64> {
        let before = measure(&plasma)?.1;
        plasma.advance(0.5)?;
        let fall = (measure(&plasma)?.1 / before).powi(2);
        println!("{D} dimensions: {} unknowns, {:?}", plasma.space().dofs(), plasma.report());
        println!("the field keeps {fall:.4} of its energy");
        Ok(fall)
    }
    let ratio = fall(landau::<_, 3, 6>(4, [2, 4])?)? / fall(landau::<_, 1, 2>(8, [4, 6])?)?;
    assert!((ratio - 1.0).abs() < 0.02, "the two runs disagree");
    Ok(())
}

/// The time and height of each maximum, from the parabola through three samples.
fn peaks(samples: &[f64]) -> Vec<(f64, f64)> {
    let triples = samples.windows(3).enumerate().filter(|(_, y)| y[1] > y[0] && y[1] >= y[2]);
    let vertex = |(i, y): (usize, &[f64])| {
        let shift = (y[0] - y[2]) / (2.0 * (y[0] - 2.0 * y[1] + y[2]));
        ((i as f64 + 1.0 + shift) * INTERVAL, y[1] - (y[0] - y[2]) * shift / 4.0)
    };
    triples.map(vertex).collect()
}

fn main() -> Result<()> {
    let run = common::choose::<fn() -> Result<()>, 3>(
        || damp(landau::<Alpert<3>, 1, 2>(7, [4, 6])?),
        [
            ("--small", "a coarser grid", || damp(landau::<Alpert<3>, 1, 2>(6, [2, 4])?)),
            ("--2d", "2+2 dimensions in place of 1+1", || damp(landau::<Alpert<3>, 2, 4>(5, [1, 4])?)),
            ("--3d", "3+3 dimensions, to t = 0.5 only", start_in_six_dimensions),
        ],
    );
    run()
}
