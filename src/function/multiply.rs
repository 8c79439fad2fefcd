//! Multiplying out expanded expressions, without losing digits to cancellation.

use super::{Batch, Expr, TIME, Uses, sample, separate::Expansion};

/// The most terms that multiplying out may give.
pub(super) const MAX_TERMS: usize = 1024;
/// The highest power of a sum that is multiplied out.
const MAX_POWER: i32 = 16;
/// Sums are centred if the terms of their product could be this much larger than it.
const HARMLESS_CANCELLATION: f64 = 1e2;
/// An expansion whose terms are this much larger than their sum is refused: it would be wrong by 1e-12.
const MOST_CANCELLATION: f64 = 1e4;
/// The points at which that is measured. Cancellation is not a narrow feature.
const PROBES: usize = 8;

/// The summands of an expanded expression. A function of one variable stays whole: multiplied out, it would
/// be longer and less accurate.
fn summands(expanded: &Expr) -> Vec<Expr> {
    if expanded.uses().variables().count() <= 1 {
        return vec![expanded.clone()];
    }
    expanded.scaled_terms()
}

fn distribute(a: &[Expr], b: &[Expr]) -> Expansion {
    if a.len() * b.len() > 4 * MAX_TERMS {
        return Err(None);
    }
    let product: Expr = a.iter().flat_map(|a| b.iter().map(move |b| a * b)).sum();
    if product.terms().len() <= MAX_TERMS { Ok(product) } else { Err(None) }
}

pub(super) fn multiply(a: &Expr, b: &Expr) -> Expansion {
    distribute(&summands(a), &summands(b))
}

/// The product of powers of expanded expressions, expanded.
pub(super) fn multiply_out(powers: &[(Expr, i32)], bounds: &[(f64, f64)]) -> Expansion {
    let (sums, single): (Vec<_>, Vec<_>) =
        powers.iter().cloned().partition(|(base, _)| summands(base).len() > 1);
    if sums.iter().any(|(_, power)| !(1..=MAX_POWER).contains(power)) {
        return Err(None);
    }
    let degree: i32 = sums.iter().map(|(_, power)| power).sum();
    if degree <= 1 {
        return powers
            .iter()
            .try_fold(1.0.into(), |product, (base, power)| multiply(&product, &base.powi(*power)));
    }
    let lists = sums.iter().flat_map(|(sum, power)| vec![centred(sum, degree, bounds); *power as usize]);
    let lists: Vec<Vec<Expr>> = lists.collect();
    let first = distribute(&lists[0], &lists[1])?;
    let product = lists[2..].iter().try_fold(first, |product, list| distribute(&summands(&product), list))?;
    if cancels(&Expr::product_of_powers(sums), &product, bounds) {
        return Err(None);
    }
    multiply(&Expr::product_of_powers(single), &product)
}

/// The summands of `sum`. If they would cancel in a product of this `degree`, as those of `x − y` do far from the
/// origin, then the part in each variable is centred on 0, and one part takes the constant.
fn centred(sum: &Expr, degree: i32, bounds: &[(f64, f64)]) -> Vec<Expr> {
    let plain = summands(sum);
    let (single, mixed): (Vec<Expr>, Vec<Expr>) =
        plain.iter().cloned().partition(|term| term.uses().variables().count() <= 1);
    let mut constant: f64 = single.iter().filter_map(Expr::as_constant).sum();
    let (mut parts, mut apart, mut together) = (Vec::new(), constant.abs(), 0.0);
    for variable in sum.uses().variables() {
        let part: Expr = single.iter().filter(|term| term.depends_on(variable)).cloned().sum();
        let (low, high) = if variable == TIME { (0.0, 0.0) } else { part.bounds(bounds) };
        if !(high - low).is_finite() {
            return plain;
        }
        apart += high.max(-low);
        together += (high - low) / 2.0;
        constant += low.midpoint(high);
        parts.extend((!part.is_zero()).then(|| part - low.midpoint(high)));
    }
    // The span of time is not known here, so a part in time may cancel any constant.
    together += if parts.iter().any(|part| part.has(Uses::TIME)) { 0.0 } else { constant.abs() };
    match parts.pop() {
        Some(last) if together > 0.0 && (apart / together).powi(degree) > HARMLESS_CANCELLATION => {
            parts.into_iter().chain([last + constant]).chain(mixed).collect()
        }
        _ => plain,
    }
}

/// Whether the terms of `expanded` are so much larger than `original`, which they add up to, that digits are lost.
pub(super) fn cancels(original: &Expr, expanded: &Expr, bounds: &[(f64, f64)]) -> bool {
    if original.has(Uses::TIME) {
        return false;
    }
    let magnitudes = summands(expanded).into_iter().map(|term| term.apply(super::Unary::Abs));
    let points = sample::points(bounds, PROBES);
    let columns: Vec<Vec<f64>> =
        (0..bounds.len()).map(|axis| points.iter().map(|x| x[axis]).collect()).collect();
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let (mut terms, mut values) = ([0.0; PROBES], [0.0; PROBES]);
    Batch::new(&[magnitudes.sum(), original.clone()]).run(&columns, 0.0, &[], &mut [&mut terms, &mut values]);
    let largest = |values: &[f64]| values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let is_swamped = |size: f64| largest(&terms) > MOST_CANCELLATION * size;
    is_swamped(largest(&values)) && is_swamped(largest(&original.extreme_values(bounds)))
}
