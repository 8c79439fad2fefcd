//! Coefficients that are rough or have a pole on a face, as in polar, cylindrical and spherical coordinates.
//!
//! The equation is first multiplied by a weight that puts it in divergence form: r for u″ + u′/r. A pole that is left, as
//! in Coulomb's potential or the 1/r before the angular derivative, is cut off very near the face. It then acts as a
//! penalty on what the solution lacks there anyway.

use super::{
    equation::Equation,
    hindrance::Hindrance,
    sorter::{Setting, advection_entry, sort},
};
use crate::{
    Result,
    form::{Analysis, Face},
    function::{Binary, Expr, Uses},
};

/// The share of an axis within which a pole is cut off. The error is of this order, and nearer the face the rounding of
/// the coordinate would show.
const CUT: f64 = 1e-7;

/// The terms of `residual`, times the weight that frees them of rough coefficients and of poles across a face.
pub(super) fn sort_weighted(residual: &Expr, setting: Setting<'_>) -> Result<Equation> {
    let divided = |divisor: Expr| {
        let strict = sort_divided(residual, divisor.clone(), Setting { minds_steepness: true, ..setting });
        strict.or_else(|_| sort_divided(residual, divisor, Setting { minds_steepness: false, ..setting }))
    };
    let mut equation = divided(1.0.into())?;
    for face in setting.mesh.boundary() {
        if let Some(power) = integrating_power(&equation, face, &setting.mesh.analysis) {
            let weight = setting.mesh.analysis.distance(face).combine(Binary::Pow, &power.into());
            equation = divided(&equation.divisor / weight)?;
            // The weight was chosen for these to cancel.
            for term in std::mem::take(&mut equation.correction) {
                let entry = advection_entry(&mut equation.advection, term.axis, &term.of);
                entry.convective = &entry.convective + term.convective;
            }
            equation.advection.retain(|term| !(term.conservative.is_zero() && term.convective.is_zero()));
        }
    }
    Ok(equation)
}

/// Dividing by a rough coefficient of one sign moves it to terms where it needs no derivative.
fn sort_divided(residual: &Expr, mut divisor: Expr, setting: Setting<'_>) -> Result<Equation, Hindrance> {
    let mut sorted = sort(residual, &divisor, setting);
    for _ in 0..setting.mesh.dim() {
        let Err(Hindrance::Rough(coefficient, axis)) = &sorted else { break };
        let factors = coefficient.split_scale().1.factors().into_iter();
        let rough = Expr::product_of_powers(factors.filter(|(factor, _)| factor.depends_on(*axis)));
        let (low, high) = setting.mesh.analysis.range(&rough);
        if !(low > 0.0 || high < 0.0) {
            break;
        }
        divisor = divisor * rough * high.signum();
        sorted = sort(residual, &divisor, setting);
    }
    sorted
}

/// The power of the distance d from a face by which to multiply, if a velocity across it has a pole: m for u″ + m u′/d.
fn integrating_power(equation: &Equation, face: Face, analysis: &Analysis) -> Option<f64> {
    let across = equation.advection.iter().filter(|term| term.axis == face.axis);
    let orders = across.map(|term| (term, analysis.pole_order(&term.velocity(), face)));
    let (term, order) = orders.filter(|(_, order)| *order > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let normal =
        equation.diffusion_of(term.of.index).find(|own| (own.axis, own.along) == (face.axis, face.axis));
    let power = normal.map(|normal| {
        analysis.limit_somewhere(
            &(term.velocity() * analysis.distance(face) / &normal.coefficient * face.normal()),
            face,
        )
    });
    Some(power.filter(|power| order == 1.0 && *power > 0.0).unwrap_or(order))
}

/// Cuts off the poles on `face` that cannot be integrated, where the solution is known to stay regular: on a face that
/// `has_value`, and on one that `is_degenerate`, such as the axis of a cylinder.
pub(super) fn cut_off(
    equation: &mut Equation,
    face: Face,
    analysis: &Analysis,
    has_value: bool,
    is_degenerate: bool,
) {
    if !(has_value || is_degenerate) {
        return;
    }
    let depth = CUT * analysis.length(face.axis);
    let x = Expr::variable(face.axis);
    let edge = Expr::from(analysis.end(face) - face.normal() * depth);
    let kept_away = x.combine(if face.normal() < 0.0 { Binary::Max } else { Binary::Min }, &edge);
    let diverges = |coefficient: &Expr| analysis.pole_order(coefficient, face) >= 1.0;
    let cut = |coefficient: &mut Expr| {
        if diverges(coefficient) {
            *coefficient = coefficient.replace(&x, &kept_away);
        }
    };
    for term in equation.diffusion.iter_mut().filter(|term| term.axis != face.axis) {
        cut(&mut term.coefficient);
    }
    for term in
        equation.advection.iter_mut().chain(&mut equation.correction).filter(|term| term.axis != face.axis)
    {
        cut(&mut term.conservative);
        cut(&mut term.convective);
    }
    let mut terms = equation.local.collect(Uses::UNKNOWN);
    if !terms.iter().any(|(monomial, coefficient)| monomial.has(Uses::UNKNOWN) && diverges(coefficient)) {
        return;
    }
    for (_, coefficient) in
        terms.iter_mut().filter(|(monomial, own)| monomial.has(Uses::UNKNOWN) && diverges(own))
    {
        let least = analysis.range(&analysis.inside(coefficient, face, depth)).0;
        if least >= 0.0 {
            cut(coefficient);
        } else if has_value && !is_degenerate && analysis.pole_order(coefficient, face) < 2.0 {
            // Twice the integral of the pole.
            equation.pole_penalties.push((face, -2.0 * least * depth * (1.0 - CUT.ln())));
            cut(coefficient);
        }
    }
    equation.local = terms.into_iter().map(|(monomial, coefficient)| monomial * coefficient).sum();
}
