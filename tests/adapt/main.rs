//! Adaptive projection, interpolation, solves and runs, against exact solutions.

mod accuracy;
mod hidden;
mod limits;
mod moving;
mod steady;

use hypercross::prelude::*;

/// The largest error at `count` seeded random points of the unit cube.
fn max_error<B: Basis, const D: usize>(u: &Field<B, D>, exact: &Function<D>, count: usize) -> f64 {
    let mut random = fastrand::Rng::with_seed(6);
    let points: Vec<[f64; D]> = (0..count).map(|_| std::array::from_fn(|_| random.f64())).collect();
    let values = u.eval_many(&points).unwrap();
    points.iter().zip(values).map(|(&x, value)| (value - exact.eval(x).unwrap()).abs()).fold(0.0, f64::max)
}

#[track_caller]
fn assert_near_tolerance(error: f64, tolerance: f64) {
    println!("error / tolerance = {:.2}", error / tolerance);
    assert!((0.1 * tolerance..=10.0 * tolerance).contains(&error), "{error:e} for {tolerance:e}");
}
