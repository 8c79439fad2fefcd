//! A pole at a point, as in Coulomb's potential 1/|x − a|, as a sum of Gaussians.
//!
//! For S = Σ fᵢ(xᵢ) > 0, Γ(α) S^(−α) = ∫ exp(αs − eˢS) ds, and exp(−eˢS) is one product. The trapezoidal rule in s has an
//! error of about exp(−π²/step) (Braess and Hackbusch, IMA J. Numer. Anal. 25, 2005). It is cut off at the narrowest
//! Gaussian that matters to an integral, so the sum is finite at the pole.

use super::{Binary, Expr, Kind, Unary};
use std::f64::consts::PI;

/// No Gaussian is narrower than this share of the box, where the rounding of the coordinates would show.
const NARROWEST: f64 = 1e-7;

/// The S and the c of an expression S^c, with an S that is no power itself.
fn as_power(expr: &Expr) -> (Expr, f64) {
    let (base, power) = match (expr.kind(), &expr.factors()[..]) {
        (Kind::Unary(Unary::Sqrt, base), _) => (base.clone(), 0.5),
        (Kind::Binary(Binary::Pow, base, power), _) => match power.as_constant() {
            Some(power) => (base.clone(), power),
            None => return (expr.clone(), 1.0),
        },
        (_, [(base, power)]) if *power != 1 => (base.clone(), f64::from(*power)),
        _ => return (expr.clone(), 1.0),
    };
    let (inner, own) = as_power(&base);
    (inner, own * power)
}

/// The expansion of `expr` to a relative `tolerance` in the mean, if it has such a pole in the box that can be integrated.
pub(super) fn expand(expr: &Expr, bounds: &[(f64, f64)], tolerance: f64) -> Option<Expr> {
    let (square, power) = as_power(expr);
    let (alpha, terms) = (-power, square.terms());
    // The share of the integral within a distance r of the pole is r to this power.
    let order = square.axes().len() as f64 - 2.0 * alpha;
    if alpha <= 0.0 || order <= 0.0 || terms.iter().any(|(term, _)| term.axes().len() != 1) {
        return None;
    }
    let along = |axis| {
        terms.iter().filter(|(term, _)| term.depends_on(axis)).map(|(term, scale)| term * *scale).sum()
    };
    let parts: Vec<Expr> = square.axes().into_iter().map(along).collect();
    let ranges: Vec<[f64; 2]> = parts.iter().map(|part| part.extreme_values(bounds)).collect();
    let greatest: f64 = ranges.iter().map(|[_, high]| high).sum();
    if !greatest.is_normal()
        || ranges.iter().any(|[low, _]| !(0.0..=NARROWEST.powi(2) * greatest).contains(low))
    {
        return None;
    }
    let step = PI * PI / (10.0 / tolerance).ln();
    let first = tolerance.ln() / (alpha + 1.0);
    let last = -2.0 * tolerance.powf(order.recip()).max(NARROWEST).ln();
    let weight = |s: f64| step * (alpha * s).exp() * greatest.powf(-alpha) / libm::tgamma(alpha);
    let gaussian = |index: usize| {
        let s = first + index as f64 * step;
        parts.iter().map(|part| (part * (-s.exp() / greatest)).apply(Unary::Exp)).product::<Expr>()
            * weight(s)
    };
    // The wider ones are 1 throughout the box, and their weights are a geometric series.
    let flat = weight(first) / (alpha * step).exp_m1();
    Some((0..=((last - first) / step) as usize).map(gaussian).sum::<Expr>() + flat)
}
