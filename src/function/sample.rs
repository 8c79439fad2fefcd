//! Fixed sample points, which fill a box evenly.

use super::TIME;

/// Kronecker's sequence takes the fractional parts of multiples of the roots of these.
const PRIMES: [f64; TIME + 1] = [2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0, 23.0, 29.0, 31.0];

/// Where a point of the sequence lies along one variable, strictly between 0 and 1. Every other point is pulled
/// towards the faces and corners, where coefficients tend to be extreme.
pub(super) fn share(index: usize, variable: usize) -> f64 {
    let even = ((index + 1) as f64 * PRIMES[variable].sqrt()).fract();
    let pull = |s: f64| s * s * (3.0 - 2.0 * s);
    if index.is_multiple_of(2) { even } else { 1e-4 + 0.9998 * pull(pull(even)) }
}

/// The first `count` points of the sequence, in a box.
pub(crate) fn points(bounds: &[(f64, f64)], count: usize) -> Vec<Vec<f64>> {
    let point = |index: usize| {
        let sides = bounds.iter().enumerate();
        sides.map(|(axis, &(lower, upper))| lower + share(index, axis) * (upper - lower)).collect()
    };
    (0..count).map(point).collect()
}
