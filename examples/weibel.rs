//! The Weibel instability. In a plasma that is hotter across a wave than along it, a magnetic field grows.
//!
//! These are the Vlasov-Maxwell equations with one position and two velocities, and with light of speed 1. Linear theory
//! has the field grow at the rate 0.027837.
//!
//! `cargo run --release --example weibel`

use hypercross::{Result, prelude::*};
use std::f64::consts::TAU;

const WAVE_NUMBER: f64 = 1.25;
const RATE: f64 = 0.027_837;

fn main() -> Result<()> {
    // The thermal speeds.
    let along = 0.02 / 2f64.sqrt();
    let across = 12f64.sqrt() * along;
    let plasma = pde!(|[f, ex(x), ey(x), b(x)], [x, vx, vy]| {
        dt(f) + vx * partial(f, x) + (ex + vy * b) * partial(f, vx) + (ey - vx * b) * partial(f, vy) == 0;
        dt(ex) == -integral(|vx, vy| vx * f);
        dt(ey) + partial(b, x) == -integral(|vx, vy| vy * f);
        dt(b) + partial(ey, x) == 0;
        on(boundary, total_flux(f) == 0);
        initial(f == exp(-pow(vx / along, 2) / 2 - pow(vy / across, 2) / 2) / (TAU * along * across));
        initial(ex == 0);
        initial(ey == 0);
        initial(b == 1e-6 * cos(WAVE_NUMBER * x));
    });
    let sides = [0.0..TAU / WAVE_NUMBER, -5.0 * along..5.0 * along, -5.0 * across..5.0 * across];
    let domain = Domain::new(sides)?.periodic([true, false, false]);
    let space = Space::<Alpert<3>, 3>::new(domain, Levels::sparse(5).max_levels([2, 3, 2]))?;

    let mut run = plasma.step(0.125).start(&space)?;
    let mut field_at = |t: f64| {
        run.advance(t)?;
        let [.., b] = run.fields()?;
        b.eval([0.0; 3])
    };
    // By then the growing mode has outrun the light waves of the start.
    let (early, late) = (field_at(150.0)?, field_at(200.0)?);
    let rate = (late / early).ln() / 50.0;
    println!("{} unknowns\ngrowth rate: {rate:.6}, and {RATE} in theory", space.dofs());
    assert!((rate / RATE - 1.0).abs() < 0.02, "theory disagrees");
    Ok(())
}
