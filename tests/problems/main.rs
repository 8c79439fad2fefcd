//! Whole problems from several fields, through the public API, each against its exact solution.

mod cantilever;
mod coherent_state;
mod exchange_option;
mod faults;
mod hard_operators;
mod linear_systems;
mod operators;
mod oscillator;
mod random_layers;
mod smooth_axes;

/// Prints an error, for `--nocapture`, and asserts that it is within `bound`.
#[track_caller]
fn assert_small(what: &str, error: f64, bound: f64) {
    println!("{what}: {error:.1e}");
    assert!(error.abs() < bound, "{what} is off by {error:e}, not within {bound:e}");
}
