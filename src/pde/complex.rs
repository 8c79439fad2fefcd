//! From a complex statement to two real ones, each for its own unknown.
//!
//! The parts of `j * dt(psi) == ..` are no use as they stand: the real one has `dt(im(psi))`, and with a general
//! coefficient each has both rates. So the statement is first multiplied by the number that makes the
//! coefficient of its leading term positive.

use crate::function::{Expr, Jet, Kind, Parts, Symbol, Uses};

/// What a statement is, which decides its leading term.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// It is led by its highest `dt`, else by its highest derivative.
    Equation,
    /// It is led by a flux, else by its highest derivative.
    Condition,
}

/// The parts of `residual` that are not zero. `real_parts` has the number of the real part of each complex
/// unknown, and the statement is that of unknown `place`, other things being equal.
pub(super) fn real_statements(residual: &Expr, role: Role, real_parts: &[usize], place: usize) -> Vec<Expr> {
    if !residual.has(Uses::IMAGINARY) {
        return vec![residual.with_moduli_squared()];
    }
    let mut parts = residual.parts().map(Expr::with_moduli_squared);
    if let Some(factor) = aligning_factor(&parts, role, real_parts, place) {
        parts = parts.times(&factor);
    }
    match (parts.re.is_zero(), parts.im.is_zero()) {
        (_, true) => vec![parts.re],
        (true, false) => vec![parts.im],
        (false, false) => vec![parts.re, parts.im],
    }
}

fn jet_of(monomial: &Expr) -> Option<&Jet> {
    match monomial.kind() {
        Kind::Symbol(Symbol::Unknown(jet) | Symbol::Flux { of: jet, .. }) => Some(jet),
        _ => None,
    }
}

fn aligning_factor(parts: &Parts, role: Role, real_parts: &[usize], place: usize) -> Option<Parts> {
    let [re, im] = [&parts.re, &parts.im].map(|part| part.expand_partials().collect(Uses::UNKNOWN));
    let candidates = re.iter().chain(&im).filter_map(|(monomial, _)| Some((monomial, jet_of(monomial)?)));
    let (leading, jet) =
        candidates.filter(|(_, jet)| real_parts.contains(&jet.index)).max_by_key(|(monomial, jet)| {
            let first = if role == Role::Equation { jet.rate() } else { monomial.has(Uses::FACE).into() };
            // Beside `dt(u)`, the term `dt(laplace(u))` is a correction.
            let second = if first > 0 { -(jet.order() as isize) } else { jet.order() as isize };
            (first, second, jet.index == place)
        })?;
    let coefficient_in = |terms: &[(Expr, Expr)]| {
        terms
            .iter()
            .find(|(monomial, _)| monomial == leading)
            .map_or(0.0.into(), |(_, factor)| factor.clone())
    };
    let coefficient = Parts { re: coefficient_in(&re), im: coefficient_in(&im) };
    let is_steady_derivative = role == Role::Equation && jet.rate() == 0 && jet.order() > 0;
    if coefficient.re.is_zero() {
        Some(Parts { re: 0.0.into(), im: (-1.0).into() })
    } else if coefficient.im.is_zero() || is_steady_derivative {
        // Each part has the derivative of its own unknown already, and `flux` keeps its coefficient.
        None
    } else if let Some(slope) = (&coefficient.im / &coefficient.re).as_constant() {
        let length = slope.hypot(1.0);
        Some(Parts { re: (1.0 / length).into(), im: (-slope / length).into() })
    } else {
        Some(coefficient.conj())
    }
}
