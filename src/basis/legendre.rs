//! Legendre polynomials, orthonormal on `[0, 1]`, and Gauss rules. Every piecewise polynomial is stored in them.

use super::{Side, dense::Dense};
use std::{f64::consts::PI, sync::OnceLock};

/// The most coefficients of a polynomial piece: degree 15.
pub(super) const MAX_ORDER: usize = 16;

/// The most points of a Gauss rule.
pub(crate) const MAX_GAUSS_POINTS: usize = 64;

/// Fills `values[k]` with the derivative of order `order` of the polynomial of degree `k`, at `t`.
pub(crate) fn legendre(t: f64, order: usize, values: &mut [f64]) {
    let x = 2.0 * t - 1.0;
    let (mut before, mut current) = (0.0, 1.0);
    for (k, value) in values.iter_mut().enumerate() {
        *value = current;
        let k = k as f64;
        (before, current) = (current, ((2.0 * k + 1.0) * x * current - k * before) / (k + 1.0));
    }
    for _ in 0..order.min(values.len()) {
        // P'ₖ₊₁ = P'ₖ₋₁ + (2k + 1)Pₖ on [-1, 1], and dx/dt = 2.
        let (mut before, mut current) = (0.0, 0.0);
        for (k, value) in values.iter_mut().enumerate() {
            let next = before + 2.0 * (2 * k + 1) as f64 * *value;
            *value = current;
            (before, current) = (current, next);
        }
    }
    values.iter_mut().enumerate().for_each(|(k, value)| *value *= ((2 * k + 1) as f64).sqrt());
}

/// The first `count` polynomials' derivatives of order `order` at `t`.
pub(super) fn legendre_vec(count: usize, t: f64, order: usize) -> Vec<f64> {
    let mut values = vec![0.0; count];
    legendre(t, order, &mut values);
    values
}

/// The `(point, weight)` pairs of the Gauss rule on `[0, 1]` with `count ≤ MAX_GAUSS_POINTS` points, ascending.
pub(crate) fn gauss(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MAX_GAUSS_POINTS + 1] =
        [const { OnceLock::new() }; MAX_GAUSS_POINTS + 1];
    RULES[count].get_or_init(|| {
        let root = |i: usize| {
            let guess = 0.5 - 0.5 * (PI * (i as f64 + 0.75) / (count as f64 + 0.5)).cos();
            let newton =
                |t: f64| t - legendre_vec(count + 1, t, 0)[count] / legendre_vec(count + 1, t, 1)[count];
            let t = (0..8).fold(guess, |t, _| newton(t));
            // Christoffel: the weight is 1 / Σ Pₖ(t)².
            (t, 1.0 / legendre_vec(count, t, 0).iter().map(|value| value * value).sum::<f64>())
        };
        (0..count).map(root).collect()
    })
}

/// `[k][g]`: maps values at the `count` Gauss points to the coefficients of the polynomial through them.
pub(super) fn analysis(count: usize) -> &'static Dense {
    static MATRICES: [OnceLock<Dense>; 2 * MAX_ORDER + 1] = [const { OnceLock::new() }; 2 * MAX_ORDER + 1];
    MATRICES[count].get_or_init(|| {
        let rule = gauss(count);
        Dense::from_fn(count, count, |k, g| rule[g].1 * legendre_vec(count, rule[g].0, 0)[k])
    })
}

/// `[k][half · count + j]`: polynomial `k` of an interval in the polynomials of its two halves.
pub(super) fn refinement(count: usize) -> &'static Dense {
    static MATRICES: [OnceLock<Dense>; 2 * MAX_ORDER + 1] = [const { OnceLock::new() }; 2 * MAX_ORDER + 1];
    MATRICES[count].get_or_init(|| {
        let rule = gauss(count);
        let on_upper = Dense::from_fn(count, count, |k, g| legendre_vec(count, 0.5 + 0.5 * rule[g].0, 0)[k]);
        let upper = on_upper.dot_rows(analysis(count));
        Dense::from_fn(count, 2 * count, |k, column| {
            let (half, j) = (column / count, column % count);
            let mirrored = half == Side::Lower as usize && (k + j) % 2 == 1;
            match (k, j) {
                (0, 0) => 1.0,
                _ if j > k => 0.0,
                _ if mirrored => -upper[(k, j)],
                _ => upper[(k, j)],
            }
        })
    })
}

/// The value at `t` of the polynomial with these coefficients.
pub(super) fn polynomial(coefficients: &[f64], t: f64, order: usize) -> f64 {
    let values = &mut [0.0; MAX_ORDER][..coefficients.len()];
    legendre(t, order, values);
    crate::scalar::dot(values, coefficients)
}
