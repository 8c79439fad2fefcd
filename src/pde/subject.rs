//! The unknown that a statement gives a value to.

use crate::function::{Expr, Jet, Uses};

/// `(u, g)` where `residual` is a multiple of `u − g`, for one unknown and known `g`.
pub(super) fn solve_for_unknown(residual: &Expr) -> Option<(Jet, Expr)> {
    let (known, unknown): (Vec<_>, Vec<_>) =
        residual.collect(Uses::UNKNOWN).into_iter().partition(|(monomial, _)| !monomial.has(Uses::UNKNOWN));
    let [(monomial, coefficient)] = unknown.as_slice() else { return None };
    let value = -known.into_iter().map(|(_, term)| term).sum::<Expr>() / coefficient;
    monomial
        .as_unknown()
        .filter(|jet| jet.order() == 0 && !value.has(Uses::SYMBOLS))
        .map(|jet| (jet.clone(), value))
}
