//! Expressions as short sums of products of one-variable factors.

use super::{
    Binary, Expr, Kind, Product, TIME, Unary, Uses,
    identities::{addition_formula, connected},
    multiply::{MAX_TERMS, cancels, multiply, multiply_out},
    rewrite,
};
use crate::{Error, Result, basis::Weight};
use std::{
    collections::HashMap,
    mem::{Discriminant, discriminant},
};

/// The most nested splits into the cases of a condition.
const MAX_CASES: usize = 8;

impl Expr {
    /// The expression as an exact sum of products on the box, if it has a short one and does not use time.
    pub(crate) fn separate(&self, bounds: &[(f64, f64)]) -> Option<Vec<Product>> {
        let mut separator = Separator::new(bounds);
        let expanded = separator.exact(self).filter(|_| !self.has(Uses::TIME))?;
        Some(separator.products(&expanded))
    }

    /// A sum of products: exact where the expression separates, and within the relative `tolerance` for each
    /// part that does not.
    pub(crate) fn approximate(&self, bounds: &[(f64, f64)], tolerance: f64) -> Result<Vec<Product>> {
        let mut separator = Separator::new(bounds);
        let expanded = separator.approximate(self, tolerance)?;
        Ok(separator.products(&expanded))
    }
}

/// Separates expressions on one box. Equal factors get one [`Weight`], and equal subexpressions one
/// approximation, so that a symmetric form stays symmetric and its terms merge.
///
/// An *expanded* expression is a sum of products whose factors use one variable each, time included.
pub(crate) struct Separator {
    pub(super) bounds: Vec<(f64, f64)>,
    pub(super) approximations: HashMap<Expr, Expr>,
    /// What came of each subexpression, in a mode and at a depth of cases, since the last approximation.
    outcomes: HashMap<(Expr, Discriminant<Mode>, usize), Option<Expr>>,
    weights: HashMap<Expr, Weight>,
}

/// What to do with a subexpression that does not separate.
#[derive(Clone, Copy)]
enum Mode {
    Refuse,
    Recall,
    Approximate(f64),
}

/// `None` where the expression does not separate.
pub(super) type Expansion = Result<Expr, Option<Error>>;

impl Separator {
    pub(crate) fn new(bounds: &[(f64, f64)]) -> Self {
        Self {
            bounds: bounds.to_vec(),
            approximations: HashMap::new(),
            outcomes: HashMap::new(),
            weights: HashMap::new(),
        }
    }

    /// The exact expansion.
    pub(crate) fn exact(&mut self, expr: &Expr) -> Option<Expr> {
        self.expand(expr, Mode::Refuse, 0).ok()
    }

    /// The expansion, if the approximations made so far are enough.
    pub(crate) fn recall(&mut self, expr: &Expr) -> Option<Expr> {
        self.expand(expr, Mode::Recall, 0).ok()
    }

    /// The expansion, with each part that does not separate approximated on its own axes.
    pub(crate) fn approximate(&mut self, expr: &Expr, tolerance: f64) -> Result<Expr> {
        self.expand(expr, Mode::Approximate(tolerance), 0).map_err(|error| {
            error.unwrap_or_else(|| {
                Error::unsupported(format!("separating {expr}"), "fix the time in it first")
            })
        })
    }

    /// The summands that separate exactly, expanded, and the sum of the others.
    pub(crate) fn split(&mut self, expr: &Expr) -> (Expr, Expr) {
        if let Some(expanded) = self.exact(expr) {
            return (expanded, 0.0.into());
        }
        let (mut separable, mut rest) = (Vec::new(), Vec::new());
        for (term, scale) in expr.terms() {
            match self.exact(&term) {
                Some(expanded) => separable.push(expanded * scale),
                None => rest.push(term * scale),
            }
        }
        // If every summand separates, their sum was too long.
        let separable: Expr = separable.into_iter().sum();
        if rest.is_empty() { (0.0.into(), expr.clone()) } else { (separable, rest.into_iter().sum()) }
    }

    /// The expression as Σ g(t) · f(x), in pairs (g, f) with distinct g, plus a rest that has no such form.
    /// The f need not separate in space.
    pub(crate) fn split_time(&mut self, expr: &Expr) -> (Vec<(Expr, Expr)>, Expr) {
        let (mut pairs, mut rest) = (Vec::new(), Vec::new());
        for (monomial, coefficient) in expr.collect(Uses::TIME) {
            let Some(expanded) = self.exact(&monomial) else {
                rest.push(monomial * coefficient);
                continue;
            };
            for (term, scale) in expanded.terms() {
                let time = factor_of(&term, TIME);
                pairs.push((time.clone(), term / time * &coefficient * scale));
            }
        }
        (rewrite::merged(pairs), rest.into_iter().sum())
    }

    /// The terms of an expanded expression that does not use time.
    pub(crate) fn products(&mut self, expanded: &Expr) -> Vec<Product> {
        let product = |(term, scale): (Expr, f64)| {
            let factors = (0..self.bounds.len()).map(|axis| self.weight(factor_of(&term, axis))).collect();
            Product { scale, factors }
        };
        // Summands of one and the same axis make one product.
        let (mut along, mut terms) = (vec![Vec::new(); TIME], Vec::new());
        for (term, scale) in expanded.terms() {
            match (term.axes().as_slice(), expanded.axes().as_slice()) {
                ([axis], _) | ([], [axis]) => along[*axis].push(term * scale),
                _ => terms.push((term, scale)),
            }
        }
        let sums =
            along.into_iter().filter(|terms| !terms.is_empty()).map(|terms| terms.into_iter().sum::<Expr>());
        terms.extend(sums.map(|sum| sum.split_scale()).map(|(scale, term)| (term, scale)));
        terms.into_iter().map(product).collect()
    }

    fn weight(&mut self, factor: Expr) -> Option<Weight> {
        factor.has(Uses::AXES).then(|| self.weights.entry(factor).or_insert_with_key(Expr::to_weight).clone())
    }

    fn expand(&mut self, expr: &Expr, mode: Mode, cases: usize) -> Expansion {
        if expr.has(Uses::SYMBOLS) {
            return Err(None);
        }
        if expr.uses().variables().count() <= 1 {
            return Ok(expr.clone());
        }
        let key = (expr.clone(), discriminant(&mode), cases);
        if let Some(outcome) = self.outcomes.get(&key) {
            return outcome.clone().ok_or(None);
        }
        let outcome = self.expand_anew(expr, mode, cases);
        if !matches!(outcome, Err(Some(_))) {
            self.outcomes.insert(key, outcome.as_ref().ok().cloned());
        }
        outcome
    }

    fn expand_anew(&mut self, expr: &Expr, mode: Mode, cases: usize) -> Expansion {
        match self.by_structure(expr, mode, cases) {
            Err(None) => {}
            result => return result,
        }
        let one_variable = |node: &Expr| node.is_condition() && node.uses().variables().count() == 1;
        if cases < MAX_CASES
            && let Some(condition) = expr.find(&one_variable)
        {
            let [then, otherwise] = [1.0, 0.0].map(|value| expr.replace(&condition, &value.into()));
            let (then, otherwise) =
                (self.expand(&then, mode, cases + 1)?, self.expand(&otherwise, mode, cases + 1)?);
            return Ok(multiply(&condition, &then)? + multiply(&condition.not(), &otherwise)?);
        }
        match (mode, self.approximations.get(expr)) {
            (Mode::Recall | Mode::Approximate(_), Some(known)) => Ok(known.clone()),
            (Mode::Approximate(tolerance), None) if !expr.has(Uses::TIME) => {
                let approximation = self.fit(expr, tolerance)?;
                self.approximations.insert(expr.clone(), approximation.clone());
                self.outcomes.retain(|&(_, mode, _), _| mode == discriminant(&Mode::Refuse));
                Ok(approximation)
            }
            _ => Err(None),
        }
    }

    /// The rules that follow from the top node.
    fn by_structure(&mut self, expr: &Expr, mode: Mode, cases: usize) -> Expansion {
        match expr.kind() {
            Kind::Sum(..) => {
                let terms = expr
                    .terms()
                    .into_iter()
                    .map(|(term, scale)| Ok(self.expand(&term, mode, cases)? * scale));
                let sum = terms.sum::<Expansion>()?;
                if sum.terms().len() <= MAX_TERMS { Ok(sum) } else { Err(None) }
            }
            Kind::Product(factors) => {
                let (mut easy, mut hard) = (Vec::new(), Vec::new());
                for (factor, power) in factors {
                    let known = if matches!(mode, Mode::Refuse) { mode } else { Mode::Recall };
                    let known = if *power == 1 { known } else { Mode::Refuse };
                    let base = self.expand(factor, known, cases);
                    let raise = |base: Expr| multiply_out(&[(base, *power)], &self.bounds);
                    match base.and_then(raise) {
                        Ok(expanded) => easy.push((expanded, 1)),
                        Err(_) => hard.push(factor.powi(*power)),
                    }
                }
                // Factors that share axes are approximated as one: their ranks would multiply.
                let mut rest = Expr::from(1.0);
                for group in connected(hard).into_iter().map(|group| group.into_iter().product::<Expr>()) {
                    if group == *expr {
                        return Err(None);
                    }
                    rest = multiply(&rest, &self.expand(&group, mode, cases)?)?;
                }
                multiply(&multiply_out(&easy, &self.bounds)?, &rest)
            }
            Kind::Select(condition, a, b) => {
                let holds = self.expand(condition, Mode::Refuse, cases)?;
                let fails = self.expand(&condition.not(), Mode::Refuse, cases)?;
                Ok(multiply(&holds, &self.expand(a, mode, cases)?)?
                    + multiply(&fails, &self.expand(b, mode, cases)?)?)
            }
            Kind::Unary(Unary::Zero, a) if a.is_condition() => {
                Ok(-self.expand(a, Mode::Refuse, cases)? + 1.0)
            }
            Kind::Unary(function @ (Unary::Sin | Unary::Cos | Unary::Exp | Unary::Sinh | Unary::Cosh), a) => {
                let rewritten = addition_formula(*function, a, &self.bounds).ok_or(None)?;
                let expanded = self.expand(&rewritten, mode, cases)?;
                if *function == Unary::Sinh && cancels(expr, &expanded, &self.bounds) {
                    Err(None)
                } else {
                    Ok(expanded)
                }
            }
            Kind::Unary(function, a) => self.of_product(a, |f| f.apply(*function), *function, cases),
            Kind::Binary(Binary::Pow, a, power) if power.as_constant().is_some() => {
                self.of_product(a, |f| f.combine(Binary::Pow, power), Unary::Sqrt, cases)
            }
            _ => Err(None),
        }
    }

    /// f(a) where `a` is one product, for the functions that respect products. `like` names f, or the square
    /// root for any power.
    fn of_product(&mut self, a: &Expr, f: impl Fn(&Expr) -> Expr, like: Unary, cases: usize) -> Expansion {
        let terms = self.expand(a, Mode::Refuse, cases)?.terms();
        let [(term, scale)] = terms.as_slice() else { return Err(None) };
        let factors: Vec<Expr> =
            term.uses().variables().map(|v| factor_of(term, v)).chain([(*scale).into()]).collect();
        let sign = || factors.iter().map(|factor| factor.apply(Unary::Sign)).product::<Expr>();
        let positive = || {
            let least = |factor: &Expr| factor.extreme_values(&self.bounds)[0];
            factors.iter().all(|factor| !factor.has(Uses::TIME) && least(factor) >= 0.0)
        };
        match like {
            Unary::Abs | Unary::Sign => Ok(factors.iter().map(f).product()),
            Unary::Sqrt if positive() => Ok(factors.iter().map(f).product()),
            Unary::Ln if positive() => Ok(factors.iter().map(f).sum()),
            Unary::Positive => Ok((sign().powi(2) + sign()) * 0.5),
            Unary::NotNegative => Ok((sign() - sign().powi(2)) * 0.5 + 1.0),
            _ => Err(None),
        }
    }
}

/// The factors of a product that use `variable`.
fn factor_of(term: &Expr, variable: usize) -> Expr {
    Expr::product_of_powers(term.factors().into_iter().filter(|(factor, _)| factor.depends_on(variable)))
}
