//! The signs of third and fourth derivatives, and the conditions that each face needs for them.

use super::{equation::Equation, equations::Strong, higher::Higher};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, ROUNDED_ZERO},
    function::{Expr, Jet},
};

impl Equation {
    /// The coefficient of the derivative of an `order` along one axis of an unknown itself.
    fn pure(&self, unknown: usize, order: usize, axis: usize) -> Option<&Expr> {
        let is_own =
            |term: &&Higher| (term.of.index, term.of.rate()) == (unknown, 0) && term.is_pure(order, axis);
        self.higher.iter().find(is_own).map(|term| &term.coefficient)
    }

    /// Whether an unknown has its own fourth derivatives, beside which its second ones may have either sign.
    pub(crate) fn bends(&self, unknown: usize) -> bool {
        self.axes.iter().any(|axis| self.pure(unknown, 4, axis).is_some())
    }
}

impl Strong {
    /// Whether a steady equation must change sign for its fourth derivatives to be positive, or else, if it does not
    /// diffuse, for its third ones to have their slope on the right face. `None` if those do not decide.
    pub(super) fn is_reversed_by_higher(&self, equation: &Equation, row: usize) -> Option<bool> {
        if let Some(stiffness) = equation.axes.iter().find_map(|axis| equation.pure(row, 4, axis)) {
            return Some(self.sign(stiffness) < 0.0);
        }
        let mut sloped = self.faces(row).filter(|&face| self.ends.orders(row, face).contains(&1));
        let sign = sloped.find_map(|face| Some(self.sign(equation.pure(row, 3, face.axis)?) * face.normal()));
        sign.filter(|_| equation.diffusion_of(row).next().is_none()).map(|sign| sign < 0.0)
    }

    /// The space must have the derivatives, fourth ones must damp, and each face must have the right conditions.
    pub(super) fn check_higher(&self, row: usize) -> Result<()> {
        let equation = &self.equations[row];
        for term in &equation.higher {
            if term.axes.iter().any(|&axis| !self.mesh.takes_higher_derivatives(axis)) {
                return Err(Error::unsupported(
                    "a derivative of third or higher order in this basis",
                    "use `Alpert` of degree 2 or more, or write a system of second-order equations",
                ));
            }
            for face in self.faces(row).filter(|face| term.axes.contains(&face.axis)) {
                self.check_end(row, &term.of, face)?;
            }
        }
        for stiffness in equation.axes.iter().filter_map(|axis| equation.pure(row, 4, axis)) {
            if let Some(witness) = self.negative(stiffness, stiffness, ROUNDED_ZERO) {
                return Err(DeclarationError::malformed(format!(
                    "the fourth derivatives of `{}` have the wrong sign at {:?}, so that the finest waves grow: they go \
                     as in `dt(u) == -laplace(laplace(u))`",
                    self.unknowns[row], witness.point
                ))
                .into());
            }
        }
        Ok(())
    }

    fn check_end(&self, row: usize, of: &Jet, face: Face) -> Result<()> {
        let terms = self.equations[row].higher.iter().filter(|term| term.of.index == of.index);
        let pure = |order| terms.clone().find(|term| term.is_pure(order, face.axis));
        let (allowed, wanted): (&[&[usize]], _) = match (pure(4), pure(3)) {
            (Some(_), _) => (
                &[&[0, 1], &[0, 2], &[1, 3], &[2, 3]],
                "two conditions: its value or third derivative across the face, and its slope or second derivative",
            ),
            (None, Some(term)) if self.sign(&term.coefficient) * face.normal() > 0.0 => (
                &[&[0, 1], &[1, 2]],
                "two conditions, as short waves enter there: its slope, and its value or second derivative",
            ),
            (None, Some(_)) => {
                (&[&[0], &[2]], "one condition, as short waves leave there: its value or second derivative")
            }
            (None, None) => (&[&[0]], "one condition: its value"),
        };
        let given = self.ends.orders(of.index, face);
        if allowed.contains(&&given[..]) {
            return Ok(());
        }
        let unknown = self.unknowns[of.index].to_string();
        if given.len() > allowed[0].len() {
            return Err(DeclarationError::malformed(format!(
                "`{unknown}` has too much given on `{face}`. It takes {wanted}"
            ))
            .into());
        }
        let remedy = format!("give {wanted}. Or make the axis periodic");
        Err(DeclarationError::MissingCondition { unknown, face: face.to_string(), remedy }.into())
    }
}
