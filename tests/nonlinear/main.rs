//! Nonlinear terms and kinetic equations.

mod collisions;
mod control;
mod degenerate;
mod diffusion;
mod evolving;
mod fluxes;
mod integrals;
mod kinetic;
mod obstacles;
mod steady;
mod traps;

/// The order that two errors show, `levels` apart.
fn order(coarse: f64, fine: f64, levels: u32) -> f64 {
    (coarse / fine).log2() / f64::from(levels)
}
