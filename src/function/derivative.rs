//! Symbolic derivatives. They hold away from jumps: no delta arises from an `if`.

use super::{Expr, Kind, Measure, Operation, Symbol, TIME, Uses};
use std::collections::HashMap;

impl Expr {
    /// The derivative along an axis, or in time for [`TIME`]. Unknowns and test functions vary too.
    pub(crate) fn derivative(&self, variable: usize) -> Self {
        let varying = Uses::variable(variable) | Uses::UNKNOWN | Uses::TEST;
        let leaf = |leaf: &Self| match leaf.kind() {
            Kind::Variable(_) => 1.0.into(),
            Kind::Symbol(Symbol::Unknown(jet) | Symbol::Test(jet)) if jet.lacks.contains(variable) => {
                0.0.into()
            }
            Kind::Symbol(Symbol::Unknown(jet)) => Self::unknown(&jet.derivative(variable)),
            Kind::Symbol(Symbol::Test(jet)) => Self::test(&jet.derivative(variable)),
            Kind::Operation(Operation::Integral(Measure::Axes(over)), _) if over.contains(variable) => {
                0.0.into()
            }
            Kind::Operation(operation @ Operation::Integral(Measure::Axes(_)), inner) => {
                inner.derivative(variable).operation(*operation)
            }
            Kind::Operation(Operation::Partial(axis), inner)
                if variable != TIME && !inner.unknowns_constant_along().contains(variable) =>
            {
                inner.derivative(*axis).derivative(variable)
            }
            Kind::Operation(operation @ (Operation::Partial(_) | Operation::Trace(_)), inner) => {
                inner.derivative(variable).operation(*operation)
            }
            // Left as written, for the discretisation to refuse.
            _ => Self::new(Kind::Operation(Operation::Partial(variable), leaf.clone())),
        };
        self.chain(varying, &leaf, &mut HashMap::new())
    }

    /// The same along each of `variables` in turn.
    pub(crate) fn derivatives(&self, variables: &[usize]) -> Self {
        variables.iter().fold(self.clone(), |expr, &variable| expr.derivative(variable))
    }

    /// The derivative by one symbol, with everything else held fixed.
    pub(crate) fn derivative_by(&self, symbol: &Symbol) -> Self {
        let symbol = Self::symbol(symbol.clone());
        self.chain(symbol.uses(), &|leaf| f64::from(*leaf == symbol).into(), &mut HashMap::new())
    }

    /// The chain rule, down to the leaves and operations that use something `varying`.
    fn chain(&self, varying: Uses, leaf: &dyn Fn(&Self) -> Self, seen: &mut HashMap<Self, Self>) -> Self {
        if !self.has(varying) {
            return 0.0.into();
        }
        if let Some(derivative) = seen.get(self) {
            return derivative.clone();
        }
        let mut d = |child: &Self| child.chain(varying, leaf, seen);
        let derivative = match self.kind() {
            Kind::Sum(_, terms) => terms.iter().map(|(term, scale)| d(term) * *scale).sum(),
            Kind::Product(factors) => {
                factors.iter().map(|(factor, power)| self / factor * d(factor) * f64::from(*power)).sum()
            }
            Kind::Unary(function, a) => function.slope(a) * d(a),
            Kind::Binary(function, a, b) => function.chain(a, b, d(a), d(b)),
            Kind::Select(condition, a, b) => Self::select(condition.clone(), d(a), d(b)),
            Kind::Call(callee, arguments) => (arguments.iter().enumerate())
                .map(|(index, argument)| {
                    Self::call(callee.derivative(index), arguments.clone()) * d(argument)
                })
                .sum(),
            _ => leaf(self),
        };
        seen.insert(self.clone(), derivative.clone());
        derivative
    }

    /// Carries out every derivative that was kept as written.
    pub(crate) fn expand_partials(&self) -> Self {
        self.expand_partials_once(&mut HashMap::new())
    }

    fn expand_partials_once(&self, seen: &mut HashMap<Self, Self>) -> Self {
        self.rewrite(&mut |node| match node.kind() {
            _ if !node.has(Uses::SYMBOLS) => Some(node.clone()),
            Kind::Operation(Operation::Partial(axis), inner) => {
                if !seen.contains_key(node) {
                    let expanded = inner.expand_partials_once(seen).derivative(*axis);
                    seen.insert(node.clone(), expanded);
                }
                seen.get(node).cloned()
            }
            _ => None,
        })
    }
}
