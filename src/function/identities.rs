//! Addition formulas, which turn a function of a sum into a short sum of products.

use super::{Expr, Unary, Uses};
use std::f64::consts::{FRAC_PI_2, PI};

/// Ten factors with exponents below this neither overflow nor vanish.
const LARGE_EXPONENT: f64 = 20.0;

/// `function` of a sum, in terms of functions of its parts that share no variable.
pub(super) fn addition_formula(function: Unary, sum: &Expr, bounds: &[(f64, f64)]) -> Option<Expr> {
    let (constants, terms): (Vec<Expr>, Vec<Expr>) = sum
        .terms()
        .into_iter()
        .map(|(term, scale)| term * scale)
        .partition(|term| term.as_constant().is_some());
    let constant: Expr = constants.into_iter().sum();
    let mut parts: Vec<Expr> = connected(terms).into_iter().map(|group| group.into_iter().sum()).collect();
    if parts.len() < 2 {
        return None;
    }
    let exp = |sign: f64| (sum * sign).apply(Unary::Exp) * 0.5;
    Some(match function {
        Unary::Sinh => exp(1.0) - exp(-1.0),
        Unary::Cosh => exp(1.0) + exp(-1.0),
        Unary::Exp => {
            // Large exponents are moved between the factors, so that none overflows on its own.
            let peak = |part: &Expr| match part.has(Uses::TIME) {
                true => 0.0,
                false => Some(part.extreme_values(bounds)[1].round())
                    .filter(|peak| peak.is_finite() && peak.abs() > LARGE_EXPONENT)
                    .unwrap_or(0.0),
            };
            let mut shifts: Vec<f64> = parts.iter().map(peak).collect();
            let mut rest = constant + shifts.iter().sum::<f64>();
            // The span of time is not known here, but the whole exponent is moderate in it.
            if let Some(timed) = parts.iter().position(|part| part.has(Uses::TIME))
                && let Some(large) = rest.as_constant().filter(|rest| rest.abs() > LARGE_EXPONENT)
            {
                (shifts[timed], rest) = (-large, 0.0.into());
            }
            let factors = parts.iter().zip(&shifts).map(|(part, &shift)| (part - shift).apply(Unary::Exp));
            factors.product::<Expr>() * rest.apply(Unary::Exp)
        }
        _ => {
            let phase = constant + if function == Unary::Cos { FRAC_PI_2 } else { 0.0 };
            match parts.iter().position(|part| part.has(Uses::TIME)) {
                // Two functions of time, whatever the dimension.
                Some(index) => {
                    let time = parts.remove(index);
                    let space = parts.into_iter().sum::<Expr>() + phase;
                    space.apply(Unary::Sin) * time.apply(Unary::Cos)
                        + space.apply(Unary::Cos) * time.apply(Unary::Sin)
                }
                None => {
                    parts[0] = &parts[0] + phase;
                    sine_of_sum(&parts)
                }
            }
        }
    })
}

/// Groups `items` so that no two groups share a variable.
pub(super) fn connected(items: Vec<Expr>) -> Vec<Vec<Expr>> {
    let mut groups: Vec<Vec<Expr>> = Vec::new();
    for item in items {
        let touches = |group: &Vec<Expr>| group.iter().any(|member| member.has(item.uses()));
        let (touching, apart): (Vec<_>, Vec<_>) = groups.into_iter().partition(touches);
        groups = apart;
        groups.push(touching.into_iter().flatten().chain([item]).collect());
    }
    groups
}

/// sin(Σ aⱼ) = Σⱼ sin(aⱼ) Π_{k≠j} sin(aₖ + αₖ − αⱼ) / sin(αₖ − αⱼ) with αₖ = kπ/d, an identity of Mohlenkamp and
/// Monzón: d products where the addition formula gives 2^(d−1).
fn sine_of_sum(parts: &[Expr]) -> Expr {
    let factor = |j: usize, k: usize| {
        let shift = (k as f64 - j as f64) * PI / parts.len() as f64;
        (&parts[k] + shift).apply(Unary::Sin) / if j == k { 1.0 } else { shift.sin() }
    };
    (0..parts.len()).map(|j| (0..parts.len()).map(|k| factor(j, k)).product::<Expr>()).sum()
}
