//! Terms that have no discretisation as they are written.

use crate::{Error, function::Expr};

/// Why terms could not be sorted.
pub(super) enum Hindrance {
    /// A coefficient jumps along an axis, is steep or has a pole at its end, and the product rule needs its derivative.
    Rough(Expr, usize),
    ThirdOrder,
    /// A term that is not linear in the second derivatives.
    FullyNonlinear(Expr),
}

impl From<Hindrance> for Error {
    fn from(hindrance: Hindrance) -> Self {
        match hindrance {
            Hindrance::Rough(coefficient, axis) => Self::unsupported(
                format!(
                    "the coefficient {coefficient}, which jumps or has a pole along axis {axis}, in that place"
                ),
                "write the term in divergence form, as `div(k * grad(u))`, with no factor in front",
            ),
            Hindrance::ThirdOrder => Self::unsupported(
                "a derivative of third or higher order that is not linear or is above the fourth,",
                "write a system of second-order equations, or a weak form in `form!`",
            ),
            Hindrance::FullyNonlinear(term) => Self::unsupported(
                format!("{term}, which is not of the form a(u) · div(F(u, grad(u))),"),
                "write it in that form, or give the second derivative a name of its own: `w == laplace(u)`",
            ),
        }
    }
}
