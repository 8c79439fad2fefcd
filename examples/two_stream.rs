//! The two-stream instability, on a grid that follows the vortex in phase space:
//!
//! ```text
//! ∂f/∂t + v ∂f/∂x + E ∂f/∂v = 0,    ∂E/∂x = ∫ f dv − 1,
//! f(0) = (1 + 10⁻⁵ cos(x/5)) · (M(v − 2.4) + M(v + 2.4)) / 2,    M the unit Maxwellian.
//! ```
//!
//! E grows at the rate γ that solves the dispersion relation, until the field traps the beams.
//!
//! `cargo run --release --example two_stream` takes about a second.

mod common;

use hypercross::{kinetic::VlasovPoisson, prelude::*};
use std::f64::consts::PI;

const WAVE_NUMBER: f64 = 0.2;
const DRIFT: f64 = 2.4;

/// The root γ of 1 + ∫ s exp(−k²s²/2 − γs) cos(k·DRIFT·s) ds over s > 0, by bisection.
fn linear_growth_rate() -> f64 {
    let dielectric = |gamma: f64| {
        let k = WAVE_NUMBER;
        let integrand = |s: f64| s * (-(k * s).powi(2) / 2.0 - gamma * s).exp() * (k * DRIFT * s).cos();
        1.0 + (0..5000).map(|i| 0.01 * integrand(0.01 * (f64::from(i) + 0.5))).sum::<f64>()
    };
    let halve = |(low, high): (f64, f64), _| match (low + high) / 2.0 {
        middle if dielectric(middle) < 0.0 => (middle, high),
        middle => (low, middle),
    };
    (0..30).fold((0.0, 1.0), halve).0
}

fn main() -> hypercross::Result<()> {
    let (tolerance, end) =
        common::choose((5e-3, 52), [("--small", "a looser tolerance, and only to t = 36", (1e-2, 36))]);

    let f0 = function!(|[x, v]| {
        let beams = exp(-pow(v - DRIFT, 2) / 2) + exp(-pow(v + DRIFT, 2) / 2);
        (1 + 1e-5 * cos(WAVE_NUMBER * x)) * beams / sqrt(8 * PI)
    });
    let domain = Domain::new([0.0..2.0 * PI / WAVE_NUMBER, -9.0..9.0])?.periodic([true, false]);
    let coarse = Space::<Alpert<3>, 2>::new(domain, Levels::sparse(3))?;
    let mut plasma = VlasovPoisson::<1, 2>::new(&f0).adapt(tolerance).start(&coarse)?;

    println!("   t  unknowns  field energy  total energy");
    let (mut fields, mut totals) = (Vec::new(), Vec::new());
    for t in (0..=end).step_by(4) {
        plasma.advance(f64::from(t))?;
        let (f, field) = (plasma.distribution()?, plasma.field_energy()?);
        let total = field + f.moment([0], &function!(|[_x, v]| v * v / 2))?.integral();
        println!("{t:4} {:9} {field:13.4e} {total:13.6}", f.space().dofs());
        fields.push(field);
        totals.push(total);
    }
    // From t = 28 to 36 the growing mode stands out, and is still small.
    let (rate, expected) = ((fields[9] / fields[7]).ln() / 16.0, linear_growth_rate());
    println!("growth rate: {rate:.4}, and {expected:.4} in linear theory");
    assert!((rate / expected - 1.0).abs() < 0.02, "linear theory disagrees");
    assert!(totals.iter().all(|total| (total / totals[0] - 1.0).abs() < 1e-4), "energy is lost");
    Ok(())
}
