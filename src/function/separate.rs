//! Expressions as short sums of products of one-variable factors.

use super::{
    Binary, Callee, Expr, Kind, Product, TIME, Unary, Uses,
    identities::{addition_formula, connected},
    rewrite, series,
};
use crate::{Error, Result, basis::Weight};
use std::collections::HashMap;

/// The most terms that multiplying out may give.
const MAX_TERMS: usize = 1024;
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
    bounds: Vec<(f64, f64)>,
    approximations: HashMap<Expr, Expr>,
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
type Expansion = Result<Expr, Option<Error>>;

impl Separator {
    pub(crate) fn new(bounds: &[(f64, f64)]) -> Self {
        Self { bounds: bounds.to_vec(), approximations: HashMap::new(), weights: HashMap::new() }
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
        let weight = |factor: &Expr| {
            let function = factor.clone();
            Weight::new(move |x| function.eval(&[x; TIME])).labelled(&factor.to_string())
        };
        factor.has(Uses::AXES).then(|| self.weights.entry(factor).or_insert_with_key(weight).clone())
    }

    fn expand(&mut self, expr: &Expr, mode: Mode, cases: usize) -> Expansion {
        if expr.has(Uses::SYMBOLS) {
            return Err(None);
        }
        if expr.uses().variables().count() <= 1 {
            return Ok(expr.clone());
        }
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
                let (mut product, mut hard) = (Expr::from(1.0), Vec::new());
                for (factor, power) in factors {
                    let known = if matches!(mode, Mode::Refuse) { mode } else { Mode::Recall };
                    let known = if *power == 1 { known } else { Mode::Refuse };
                    match self.expand(factor, known, cases).and_then(|base| raise(&base, *power)) {
                        Ok(expanded) => product = multiply(&product, &expanded)?,
                        Err(_) => hard.push(factor.powi(*power)),
                    }
                }
                // Factors that share axes are approximated as one: their ranks would multiply.
                for group in connected(hard).into_iter().map(|group| group.into_iter().product::<Expr>()) {
                    if group == *expr {
                        return Err(None);
                    }
                    product = multiply(&product, &self.expand(&group, mode, cases)?)?;
                }
                Ok(product)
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
                self.expand(&rewritten, mode, cases)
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
            factors.iter().all(|factor| !factor.has(Uses::TIME) && factor.range(&self.bounds, 0.0).0 >= 0.0)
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

    /// An expanded approximation of `expr`, made on the axes that it uses.
    fn fit(&self, expr: &Expr, tolerance: f64) -> Result<Expr> {
        if let Some(polynomial) = series::expand(expr, &self.bounds, tolerance) {
            return Ok(polynomial);
        }
        let axes = expr.axes();
        let bounds: Vec<(f64, f64)> = axes.iter().map(|&axis| self.bounds[axis]).collect();
        let function = |y: &[f64]| {
            let mut x = [0.0; TIME];
            axes.iter().zip(y).for_each(|(&axis, &y)| x[axis] = y);
            expr.eval(&x)
        };
        let mut callees: Vec<(Weight, Callee)> = Vec::new();
        let mut factor = |weight: Weight, axis: usize| {
            let index = callees.iter().position(|(known, _)| *known == weight).unwrap_or_else(|| {
                let name = format!("w{}_{}", self.approximations.len(), callees.len());
                callees.push((weight.clone(), Callee::new(&name, move |x: &[f64]| weight.eval(x[0]))));
                callees.len() - 1
            });
            Expr::call(callees[index].1.clone(), vec![Expr::variable(axis)])
        };
        let term = |product: Product| {
            let factors = product
                .factors
                .into_iter()
                .zip(&axes)
                .filter_map(|(weight, &axis)| Some(factor(weight?, axis)));
            factors.product::<Expr>() * product.scale
        };
        Ok(crate::lowrank::approximate(&function, &bounds, tolerance)?.into_iter().map(term).sum())
    }
}

/// The factors of a product that use `variable`.
fn factor_of(term: &Expr, variable: usize) -> Expr {
    Expr::product_of_powers(term.factors().into_iter().filter(|(factor, _)| factor.depends_on(variable)))
}

/// The summands of an expanded expression. A function of one variable stays whole: multiplied out, it would
/// be longer and less accurate.
fn summands(expanded: &Expr) -> Vec<Expr> {
    if expanded.uses().variables().count() <= 1 {
        return vec![expanded.clone()];
    }
    expanded.terms().into_iter().map(|(term, scale)| term * scale).collect()
}

fn multiply(a: &Expr, b: &Expr) -> Expansion {
    let (a, b) = (summands(a), summands(b));
    if a.len() * b.len() > 4 * MAX_TERMS {
        return Err(None);
    }
    let product: Expr = a.iter().flat_map(|a| b.iter().map(move |b| a * b)).sum();
    if product.terms().len() <= MAX_TERMS { Ok(product) } else { Err(None) }
}

fn raise(base: &Expr, power: i32) -> Expansion {
    match summands(base).len() {
        0 | 1 => Ok(base.powi(power)),
        _ if (1..=16).contains(&power) => {
            (1..power).try_fold(base.clone(), |product, _| multiply(&product, base))
        }
        _ => Err(None),
    }
}
