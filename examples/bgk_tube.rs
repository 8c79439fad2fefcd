//! Sod's shock tube, for a gas whose distribution relaxes to the Maxwellian of its own moments: the BGK equation.
//!
//! With frequent collisions it follows Euler's equations. A gas with one velocity has the adiabatic index 3.
//!
//! `cargo run --release --example bgk_tube`

use hypercross::{Result, prelude::*};
use std::f64::consts::TAU;

const FREQUENCY: f64 = 1000.0;
const END: f64 = 0.15;
/// The density and the pressure of the gas on the right. On the left both are 1.
const RIGHT: (f64, f64) = (0.125, 0.1);

fn main() -> Result<()> {
    let (thin, cool) = (RIGHT.0, RIGHT.1 / RIGHT.0);
    let tube = pde!(|f, [x, v]| {
        let n = integral(|v| f);
        let u = integral(|v| v * f) / n;
        let theta = integral(|v| v * v * f) / n - u * u;
        let maxwellian = n * exp(-pow(v - u, 2) / (2 * theta)) / sqrt(TAU * theta);
        dt(f) + v * partial(f, x) == FREQUENCY * (maxwellian - f);

        let left = exp(-v * v / 2) / sqrt(TAU);
        let right = thin * exp(-v * v / (2 * cool)) / sqrt(TAU * cool);
        on(lower(x), f == left);
        on(upper(x), f == right);
        initial(f == if x < 0.5 { left } else { right });
    });
    let levels = Levels::sparse(8).max_levels([5, 4]);
    let space = Space::<Alpert<2>, 2>::new(Domain::new([0.0..1.0, -6.0..6.0])?, levels)?;
    let density = tube.evolve(&space, END)?.marginal([0])?;

    let (mut error, mut mass) = (0.0, 0.0);
    for x in (0..1000).map(|i| (f64::from(i) + 0.5) / 1000.0) {
        let exact = euler((x - 0.5) / END);
        error += (density.eval([x])? - exact).abs();
        mass += exact;
    }
    println!("{} unknowns\nrelative L1 distance from Euler's density: {:.4}", space.dofs(), error / mass);
    assert!(error < 0.03 * mass, "Euler's equations disagree");
    Ok(())
}

/// The exact density on the ray of this `speed`: a rarefaction, a contact and a shock.
fn euler(speed: f64) -> f64 {
    let (sound, (thin, low)) = (3f64.sqrt(), RIGHT);
    // The velocity behind each wave, for the pressure p between them.
    let expanded = |p: f64| sound * (1.0 - p.cbrt());
    let shocked = |p: f64| (p - low) / (thin * (2.0 * p + low)).sqrt();
    let halve = |(below, above): (f64, f64), _| {
        let p = below.midpoint(above);
        if expanded(p) > shocked(p) { (p, above) } else { (below, p) }
    };
    let (pressure, _) = (0..60).fold((low, 1.0), halve);
    if speed < expanded(pressure) {
        ((1.0 - speed / sound) / 2.0).clamp(pressure.cbrt(), 1.0)
    } else if speed < ((2.0 * pressure + low) / thin).sqrt() {
        thin * (2.0 * pressure + low) / (pressure + 2.0 * low)
    } else {
        thin
    }
}
