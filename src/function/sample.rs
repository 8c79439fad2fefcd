//! Fixed sample points, for what cannot be read off an expression: its sign, its size, its jumps.

use super::{Expr, TIME};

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

impl Expr {
    /// The least and the greatest of its values at sample points of the box, at time `t`. NaN is passed over.
    pub(crate) fn range(&self, bounds: &[(f64, f64)], t: f64) -> (f64, f64) {
        let count = if self.axes().is_empty() { 1 } else { 512 };
        let values = points(bounds, count).into_iter().map(|x| self.eval_with(&x, t, &[]));
        values
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
    }

    /// The greatest magnitude at sample points of the box, at time `t`.
    pub(crate) fn magnitude(&self, bounds: &[(f64, f64)], t: f64) -> f64 {
        let (low, high) = self.range(bounds, t);
        high.max(-low).max(0.0)
    }

    /// Whether it jumps along `axis`, inside the box or, if `periodic`, from one end to the other. Intervals
    /// of sample lines are bisected towards the half that is further from straight.
    pub(crate) fn jumps_along(&self, axis: usize, bounds: &[(f64, f64)], periodic: bool, t: f64) -> bool {
        const INTERVALS: usize = 61;
        if !self.depends_on(axis) {
            return false;
        }
        let (lower, upper) = bounds[axis];
        let threshold = 1e-6 * self.magnitude(bounds, t);
        let intervals = if self.is_continuous_along(axis) { 0 } else { INTERVALS };
        points(bounds, if self.axes().len() == 1 { 1 } else { 32 }).into_iter().any(|mut x| {
            let mut f = |s: f64| {
                // The power keeps the bisection's points off round numbers, where jumps are.
                x[axis] = lower + (1e-10 + s.powf(1.01) * (1.0 - 2e-10)) * (upper - lower);
                self.eval_with(&x, t, &[])
            };
            (periodic && (f(0.0) - f(1.0)).abs() > threshold)
                || (0..intervals).any(|interval| {
                    let (mut start, mut width) = (interval as f64 / INTERVALS as f64, 1.0 / INTERVALS as f64);
                    let mut bends = [0.0; 36];
                    for bend in &mut bends {
                        let v = [0.0, 0.25, 0.5, 0.75, 1.0].map(|s| f(start + s * width));
                        let (left, right) =
                            ((v[0] - 2.0 * v[1] + v[2]).abs(), (v[2] - 2.0 * v[3] + v[4]).abs());
                        *bend = left.max(right);
                        if *bend <= threshold {
                            return false;
                        }
                        width /= 2.0;
                        start += if right > left { width } else { 0.0 };
                    }
                    // A cusp's bend keeps falling; a jump's does not.
                    bends[35] > 0.9 * bends[30]
                })
        })
    }
}
