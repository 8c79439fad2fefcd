//! The conditions that go with third and fourth derivatives. A face may have two, which differ in their order.

use super::{equation::Equation, equations::Strong, higher::Higher};
use crate::{
    Error, Result,
    error::DeclarationError,
    form::{Face, ROUNDED_ZERO},
    function::{AxisSet, Expr, Jet, Kind, Symbol, TIME, Uses},
    pde::declaration::Declaration,
    pointwise::jets_of,
};

/// The derivative of an unknown across a face, of some `order`, has this value. That may hold lower ones.
#[derive(Clone, Debug)]
struct End {
    unknown: usize,
    face: Face,
    order: usize,
    value: Expr,
}

/// At most one for an unknown, a face and an order.
#[derive(Clone, Debug)]
pub(crate) struct Ends {
    /// For each unknown, the axes of its third and fourth derivatives.
    axes: Vec<AxisSet>,
    given: Vec<End>,
}

impl Ends {
    pub(super) fn new(declaration: &Declaration) -> Self {
        let mut axes = vec![AxisSet::default(); declaration.unknowns.len()];
        let jets = declaration.equations.iter().flat_map(|residual| jets_of(&residual.expand_partials()));
        for jet in jets.filter(|jet| jet.order() > 2) {
            axes[jet.index] = axes[jet.index].union((0..TIME).filter(|&axis| jet.orders[axis] > 0).collect());
        }
        Self { axes, given: Vec::new() }
    }

    /// Whether an unknown has third or fourth derivatives along `axis`.
    pub(crate) fn rule(&self, unknown: usize, axis: usize) -> bool {
        self.axes.get(unknown).is_some_and(|axes| axes.contains(axis))
    }

    /// Notes the condition `residual == 0` if it is one of these. Tells whether that is all there is to do with it:
    /// a value also concerns the terms of lower order.
    pub(super) fn read(&mut self, residual: &Expr, face: Face) -> Result<bool> {
        let refuse = |remedy: &str| {
            Err(Error::unsupported(format!("the condition `{residual} == 0` on `{face}`"), remedy))
        };
        let is_flux = |node: &Expr| matches!(node.kind(), Kind::Symbol(Symbol::Flux { of, .. }) if self.rule(of.index, face.axis));
        if residual.find(&is_flux).is_some() {
            return refuse(
                "beside third or fourth derivatives a flux has no one meaning, so write `dot(grad(u), normal)`",
            );
        }
        // Of two with the same order across the face, the first.
        let subject = jets_of(residual).into_iter().rev().max_by_key(|jet| jet.orders[face.axis]);
        let Some(jet) = subject.filter(|jet| self.rule(jet.index, face.axis)) else { return Ok(false) };
        let order = usize::from(jet.orders[face.axis]);
        let scale = residual.derivative_by(&Symbol::Unknown(jet.clone()));
        if order > 3 || jet.order() != order || jet.rate() > 0 || scale.has(Uses::UNKNOWN) {
            return refuse("give the value, or a derivative across the face of order 1 to 3");
        }
        let value = -residual.replace(&Expr::unknown(&jet), &0.0.into()) / scale;
        self.given.retain(|old| (old.unknown, old.face, old.order) != (jet.index, face, order));
        self.given.push(End { unknown: jet.index, face, order, value });
        Ok(order > 0)
    }

    /// The orders that are given, rising.
    pub(crate) fn orders(&self, unknown: usize, face: Face) -> Vec<usize> {
        let is_given = |&order: &usize| {
            self.given.iter().any(|end| (end.unknown, end.face, end.order) == (unknown, face, order))
        };
        (0..4).filter(is_given).collect()
    }

    /// The value that the conditions give to `jet` on a face: a derivative along the face, or in time, of their own.
    pub(crate) fn value(&self, jet: &Jet, face: Face) -> Option<Expr> {
        let order = usize::from(jet.orders[face.axis]);
        let end =
            self.given.iter().find(|end| (end.unknown, end.face, end.order) == (jet.index, face, order))?;
        let along = (0..=TIME).filter(|&variable| variable != face.axis);
        let derivatives = along.flat_map(|variable| vec![variable; jet.orders[variable].into()]);
        Some(derivatives.fold(end.value.clone(), |value, variable| value.derivative(variable)))
    }

    /// `expr` with all that the conditions say put in, from the highest order down.
    pub(crate) fn known(&self, expr: &Expr, face: Face) -> Expr {
        (0..4).rev().fold(expr.clone(), |expr, order| {
            expr.rewrite(&mut |node| {
                self.value(node.as_unknown().filter(|jet| jet.orders[face.axis] == order)?, face)
            })
        })
    }
}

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
