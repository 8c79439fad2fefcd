//! Searching, substituting and multiplying out.

use super::{Expr, Kind, TIME, Unary, Uses, arithmetic::Tally};
use std::collections::{HashMap, HashSet};

/// Pairs of a monomial and its coefficient.
pub(crate) type Collected = Vec<(Expr, Expr)>;

/// A product is not multiplied out beyond this degree. The monomials would be many, and would cancel.
const MOST_DEGREE: u32 = 8;

impl Expr {
    /// The first subexpression that passes `test`, outermost first.
    pub(crate) fn find(&self, test: &dyn Fn(&Self) -> bool) -> Option<Self> {
        let mut seen = HashSet::new();
        let mut pending = vec![self];
        while let Some(node) = pending.pop() {
            if test(node) {
                return Some(node.clone());
            }
            pending.extend(node.kind().children().into_iter().rev().filter(|&child| seen.insert(child)));
        }
        None
    }

    /// Replaces each outermost subexpression for which `rule` has a value, and simplifies.
    pub(crate) fn rewrite(&self, rule: &mut dyn FnMut(&Self) -> Option<Self>) -> Self {
        self.rewrite_once(rule, &mut HashMap::new())
    }

    fn rewrite_once(
        &self,
        rule: &mut dyn FnMut(&Self) -> Option<Self>,
        seen: &mut HashMap<Self, Self>,
    ) -> Self {
        if let Some(result) = seen.get(self).cloned().or_else(|| rule(self)) {
            return result;
        }
        let mut new = |child: &Self| child.rewrite_once(rule, seen);
        let result = match self.kind() {
            Kind::Constant(_) | Kind::Variable(_) | Kind::Symbol(_) => self.clone(),
            Kind::Sum(constant, terms) => {
                terms.iter().map(|(term, scale)| new(term) * *scale).chain([(*constant).into()]).sum()
            }
            Kind::Product(factors) => {
                Self::product_of_powers(factors.iter().map(|(factor, power)| (new(factor), *power)))
            }
            Kind::Unary(function, a) => new(a).apply(*function),
            Kind::Binary(function, a, b) => new(a).combine(*function, &new(b)),
            Kind::Select(condition, a, b) => match new(condition) {
                condition if condition.is_zero() => new(b),
                condition if condition.as_constant() == Some(1.0) => new(a),
                condition => Self::select(condition, new(a), new(b)),
            },
            Kind::Call(callee, arguments) => Self::call(callee.clone(), arguments.iter().map(new).collect()),
            Kind::Operation(operation, a) => new(a).operation(*operation),
        };
        seen.insert(self.clone(), result.clone());
        result
    }

    /// Replaces the subexpression `old` by `new`.
    pub(crate) fn replace(&self, old: &Self, new: &Self) -> Self {
        self.rewrite(&mut |node| {
            if node == old { Some(new.clone()) } else { (!node.has(old.uses())).then(|| node.clone()) }
        })
    }

    /// Fixes one coordinate, or time for [`TIME`](super::TIME).
    pub(crate) fn substitute(&self, variable: usize, value: f64) -> Self {
        self.replace(&Self::variable(variable), &value.into())
    }

    /// Replaces the coordinate along each axis by an expression.
    pub(crate) fn compose(&self, coordinates: &[Self]) -> Self {
        let is_own = |axis: usize| coordinates.get(axis).is_none_or(|new| *new == Self::variable(axis));
        if self.axes().into_iter().all(is_own) {
            return self.clone();
        }
        self.rewrite(&mut |node| match node.kind() {
            Kind::Variable(axis) => coordinates.get(*axis).cloned(),
            _ => None,
        })
    }

    /// Multiplies out as far as needed to write the expression as Σ monomial · coefficient, where no
    /// coefficient uses a member of `of` and every factor of a monomial does. The monomials are distinct, and
    /// one of them may be 1.
    pub(crate) fn collect(&self, of: Uses) -> Collected {
        self.collect_once(of, &mut HashMap::new())
    }

    fn collect_once(&self, of: Uses, seen: &mut HashMap<Self, Collected>) -> Collected {
        if let Some(known) = seen.get(self) {
            return known.clone();
        }
        let mut collect = |part: &Self| part.collect_once(of, seen);
        let mut pairs = Collected::new();
        match self.kind() {
            _ if !self.has(of) => pairs.push((1.0.into(), self.clone())),
            Kind::Sum(constant, terms) => {
                pairs.push((1.0.into(), (*constant).into()));
                for (term, scale) in terms {
                    pairs.extend(collect(term).into_iter().map(|(monomial, c)| (monomial, c * *scale)));
                }
            }
            Kind::Product(factors) => {
                pairs.push((1.0.into(), 1.0.into()));
                // A polynomial in time would cancel far from t = 0.
                let is_timed = |factor: &Self| factor.uses() == Uses::variable(TIME);
                let has_several_timed = factors.iter().filter(|(factor, _)| is_timed(factor)).count() > 1;
                for (factor, power) in factors {
                    let whole = factor.powi(*power);
                    let may_open =
                        !whole.has(of) || (*power == 1 && !(has_several_timed && is_timed(factor)));
                    let opened = may_open.then(|| collect(&whole));
                    let is_low = |next: &Collected| {
                        degree(&pairs) == 0
                            || degree(next) == 0
                            || degree(&pairs) + degree(next) <= MOST_DEGREE
                    };
                    let next = opened.filter(is_low).unwrap_or_else(|| vec![(whole, 1.0.into())]);
                    let products =
                        pairs.iter().flat_map(|(m, c)| next.iter().map(move |(n, d)| (m * n, c * d)));
                    pairs = merged(products.collect());
                }
            }
            Kind::Select(condition, a, b) if !condition.has(of) => {
                let (a, b) = (collect(a), collect(b));
                let coefficient = |branch: &Collected, monomial: &Self| {
                    branch.iter().find(|(m, _)| m == monomial).map_or(0.0.into(), |(_, c)| c.clone())
                };
                for (monomial, _) in &a.iter().chain(&b).collect::<Vec<_>>() {
                    if pairs.iter().all(|(known, _)| known != monomial) {
                        let (then, otherwise) = (coefficient(&a, monomial), coefficient(&b, monomial));
                        pairs.push((monomial.clone(), Self::select(condition.clone(), then, otherwise)));
                    }
                }
            }
            _ => pairs.push((self.clone(), 1.0.into())),
        }
        seen.entry(self.clone()).or_insert(merged(pairs)).clone()
    }

    /// The negation of a condition.
    pub(crate) fn not(&self) -> Self {
        self.apply(Unary::Zero)
    }
}

/// The most factors of a monomial, each counted as often as its power says.
fn degree(pairs: &Collected) -> u32 {
    let of = |monomial: &Expr| {
        monomial.factors().iter().map(|(_, power)| power.unsigned_abs().min(MOST_DEGREE)).sum()
    };
    pairs.iter().map(|(monomial, _)| of(monomial)).max().unwrap_or(0)
}

/// Adds the coefficients of equal monomials, and drops those that cancel.
pub(crate) fn merged(pairs: Collected) -> Collected {
    let mut groups = Tally::<Vec<Expr>>::new();
    pairs.into_iter().for_each(|(monomial, coefficient)| groups.of(monomial).push(coefficient));
    let sums =
        groups.entries.into_iter().map(|(monomial, coefficients)| (monomial, coefficients.into_iter().sum()));
    sums.filter(|(_, sum): &(Expr, Expr)| !sum.is_zero()).collect()
}
