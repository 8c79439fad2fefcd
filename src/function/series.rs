//! g(p) for one product p of one-axis factors, as a polynomial in p: each power of p is a product again.

use super::{Expr, Kind, TIME, Uses};
use std::f64::consts::PI;

const NODES: usize = 64;
const MAX_DEGREE: usize = 20;
/// The even intervals on whose ends the polynomial is checked. It is checked at each feature of the function too.
const CHECKS: u32 = 500;
/// How much larger than their sum the terms may be.
const MAX_CANCELLATION: f64 = 1e3;

/// A polynomial in a product within `tolerance` of `expr`, relative to its largest value; or `None` if `expr`
/// is not a function of one product, or needs too high a degree.
pub(super) fn expand(expr: &Expr, bounds: &[(f64, f64)], tolerance: f64) -> Option<Expr> {
    let one_axis = |(factor, _): &(Expr, i32)| factor.axes().len() == 1;
    let product = expr.find(&|node| {
        node.axes().len() > 1 && matches!(node.kind(), Kind::Product(factors) if factors.iter().all(one_axis))
    })?;
    let outer = expr.replace(&product, &Expr::variable(TIME));
    if outer.has(Uses::AXES) {
        return None;
    }
    let [low, high] = product.extreme_values(bounds);
    if !(low < high && (high - low).is_finite()) {
        return None;
    }
    let features = outer.breaks(&[], TIME, (low, high));
    let reach = high.max(-low);
    let g = |s: f64| outer.eval_with(&[], s * reach, &[]);
    // Around zero, an odd or even function needs only every other power.
    let candidates = [(low / reach, high / reach), (-1.0, 1.0)].into_iter();
    let size =
        (0..=64).map(|i| g((low + (high - low) * f64::from(i) / 64.0) / reach).abs()).fold(0.0, f64::max);
    let features: Vec<f64> = features.iter().map(|place| place / reach).collect();
    let candidates = candidates.filter_map(|range| polynomial(&g, range, &features, size, tolerance));
    let coefficients =
        candidates.min_by_key(|coefficients| coefficients.iter().filter(|&&c| c != 0.0).count())?;
    let base = product / reach;
    Some(coefficients.iter().zip(0..).map(|(&coefficient, power)| base.powi(power) * coefficient).sum())
}

/// The monomial coefficients of the shortest Chebyshev series of `g` on `low..high`, a part of -1..1,
/// with an error below `tolerance · size`.
fn polynomial(
    g: &dyn Fn(f64) -> f64,
    (low, high): (f64, f64),
    features: &[f64],
    size: f64,
    tolerance: f64,
) -> Option<Vec<f64>> {
    let (middle, radius) = ((low + high) / 2.0, (high - low) / 2.0);
    let angle = |node: usize| PI * (node as f64 + 0.5) / NODES as f64;
    let values: Vec<f64> = (0..NODES).map(|node| g(middle + radius * angle(node).cos())).collect();
    let even = (0..=CHECKS).map(|i| low + (high - low) * f64::from(i) / f64::from(CHECKS));
    let between = features.windows(2).map(|ends| ends[0].midpoint(ends[1]));
    let checks: Vec<(f64, f64)> = even.chain(between).map(|s| (s, g(s))).collect();

    // The Chebyshev polynomials of degree k - 1 and k, and the series so far, as monomial coefficients.
    let (mut previous, mut current) = ([0.0; MAX_DEGREE + 2], [0.0; MAX_DEGREE + 2]);
    current[0] = 1.0;
    let mut sum = [0.0; MAX_DEGREE + 2];
    for k in 0..=MAX_DEGREE {
        let twice = if k == 0 { 1.0 } else { 2.0 };
        let moment: f64 =
            values.iter().enumerate().map(|(node, value)| value * (k as f64 * angle(node)).cos()).sum();
        sum.iter_mut().zip(current).for_each(|(sum, c)| *sum += twice * moment / NODES as f64 * c);
        // Parity leaves coefficients that are zero but for rounding.
        let kept: Vec<f64> =
            sum[..=k].iter().map(|&c| if c.abs() < 0.01 * tolerance * size { 0.0 } else { c }).collect();
        let error = |&(s, value): &(f64, f64)| (kept.iter().rev().fold(0.0, |p, c| p * s + c) - value).abs();
        if checks.iter().all(|check| error(check) <= tolerance * size) {
            return (kept.iter().map(|c| c.abs()).sum::<f64>() <= MAX_CANCELLATION * size).then_some(kept);
        }
        let next = std::array::from_fn(|j| {
            let shifted = if j == 0 { 0.0 } else { current[j - 1] };
            twice * (shifted - middle * current[j]) / radius - previous[j]
        });
        (previous, current) = (current, next);
    }
    None
}
