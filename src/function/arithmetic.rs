//! Sums and products of expressions, with like terms merged.

use super::{Expr, Kind};
use std::{
    collections::HashMap,
    iter,
    ops::{Add, Div, Mul, Neg, Sub},
};

/// A number is taken out of a power only while that stays within this factor of 1, and out of a product only while the
/// product's scale stays within the second. Else `(x / 1e-9)⁴⁰` would be ∞ · 0.
const MOST_POWER: f64 = 1e30;
const MOST_SCALE: f64 = 1e150;
/// Longer lists of terms are searched through an index.
const SHORT_LIST: usize = 16;

/// Values by expression, in the order in which the expressions first came.
pub(super) struct Tally<T> {
    pub(super) entries: Vec<(Expr, T)>,
    index: HashMap<Expr, usize>,
}

impl<T: Default> Tally<T> {
    pub(super) fn new() -> Self {
        Self { entries: Vec::new(), index: HashMap::new() }
    }

    pub(super) fn of(&mut self, key: Expr) -> &mut T {
        let count = self.entries.len();
        let place = match self.entries.iter().take(SHORT_LIST).position(|(known, _)| *known == key) {
            Some(place) => place,
            None if count < SHORT_LIST => count,
            None => *self.index.entry(key.clone()).or_insert(count),
        };
        if place == count {
            self.entries.push((key, T::default()));
        }
        &mut self.entries[place].1
    }
}

impl Expr {
    /// The expression as a number times the rest.
    pub(crate) fn split_scale(&self) -> (f64, Self) {
        match self.kind() {
            Kind::Constant(value) => (*value, 1.0.into()),
            Kind::Sum(constant, terms) if *constant == 0.0 && terms.len() == 1 => {
                (terms[0].1, terms[0].0.clone())
            }
            _ => (1.0, self.clone()),
        }
    }

    /// The summands with their scales, none of them a sum. A constant is a multiple of the term 1.
    pub(crate) fn terms(&self) -> Vec<(Self, f64)> {
        match self.kind() {
            Kind::Constant(value) if *value == 0.0 => Vec::new(),
            Kind::Constant(value) => vec![(1.0.into(), *value)],
            Kind::Sum(constant, terms) => {
                let mut all = Self::constant(*constant).terms();
                for (term, scale) in terms {
                    all.extend(term.terms().into_iter().map(|(inner, factor)| (inner, scale * factor)));
                }
                all
            }
            _ => vec![(self.clone(), 1.0)],
        }
    }

    /// The [terms](Self::terms), each times its scale.
    pub(crate) fn scaled_terms(&self) -> Vec<Self> {
        self.terms().into_iter().map(|(term, scale)| term * scale).collect()
    }

    /// The factors with their powers; none for the constant 1.
    pub(crate) fn factors(&self) -> Vec<(Self, i32)> {
        match self.kind() {
            Kind::Product(factors) => factors.clone(),
            Kind::Constant(value) if *value == 1.0 => Vec::new(),
            _ => vec![(self.clone(), 1)],
        }
    }

    /// A multiple of a sum is not multiplied out, so that it still cancels against that sum in a quotient.
    fn scaled(&self, by: f64) -> Self {
        let (scale, rest) = self.split_scale();
        match scale * by {
            scale if scale == 0.0 || !scale.is_finite() || rest.as_constant().is_some() => scale.into(),
            1.0 => rest,
            scale => Self::new(Kind::Sum(0.0, vec![(rest, scale)])),
        }
    }

    pub(crate) fn powi(&self, power: i32) -> Self {
        Self::product_of_list(vec![(self.clone(), power)])
    }

    pub(crate) fn product_of_powers(powers: impl IntoIterator<Item = (Self, i32)>) -> Self {
        Self::product_of_list(powers.into_iter().collect())
    }

    /// Not generic, so that it is compiled once.
    fn product_of_list(powers: Vec<(Self, i32)>) -> Self {
        let mut scale = 1.0;
        let mut factors = Tally::<i32>::new();
        for (base, power) in powers {
            let (number, rest) = base.split_scale();
            let scaled = if power == -1 { scale / number } else { scale * number.powi(power) };
            let is_within = |value: f64, most: f64| (1.0 / most..=most).contains(&value.abs());
            let is_extreme = (power.abs() > 1 && !is_within(number.powi(power), MOST_POWER))
                || (is_within(scale, MOST_SCALE) && scale != 1.0 && !is_within(scaled, MOST_SCALE));
            let stays_whole = number != 1.0
                && base.as_constant().is_none()
                && (is_extreme || factors.entries.iter().any(|(known, _)| *known == base));
            let own = if stays_whole { vec![(base, 1)] } else { rest.factors() };
            scale = if stays_whole { scale } else { scaled };
            for (factor, inner) in own {
                let total = factors.of(factor);
                *total = total.saturating_add(inner.saturating_mul(power));
            }
        }
        let mut factors = factors.entries;
        factors.retain(|(_, power)| *power != 0);
        match factors.as_slice() {
            [] => scale.into(),
            [(factor, 1)] => factor.scaled(scale),
            _ => Self::new(Kind::Product(factors)).scaled(scale),
        }
    }

    /// Not generic, so that it is compiled once.
    fn sum_of_list(mut summands: Vec<Self>) -> Self {
        summands.retain(|summand| !summand.is_zero());
        // Multiples of one sum stay a multiple of it.
        let scaled: Vec<(f64, Self)> = summands.iter().map(Self::split_scale).collect();
        if let Some((_, first)) = scaled.first().filter(|(_, first)| matches!(first.kind(), Kind::Sum(..)))
            && scaled.iter().all(|(_, rest)| rest == first)
        {
            return first.scaled(scaled.iter().map(|(scale, _)| scale).sum());
        }
        let mut constant = 0.0;
        let mut terms = Tally::<f64>::new();
        for (term, scale) in summands.iter().flat_map(Self::terms) {
            if term.as_constant().is_some() {
                constant += scale;
            } else {
                let total = terms.of(term);
                // What is left of two scales that differ by rounding alone is noise.
                let cancels = scale.is_finite() && (*total + scale).abs() <= 2.0 * f64::EPSILON * scale.abs();
                *total = if cancels { 0.0 } else { *total + scale };
            }
        }
        let mut terms = terms.entries;
        terms.retain(|(_, scale)| *scale != 0.0);
        match terms.as_slice() {
            [] => constant.into(),
            [(term, scale)] if constant == 0.0 => term.scaled(*scale),
            _ => Self::new(Kind::Sum(constant, terms)),
        }
    }
}

impl iter::Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(summands: I) -> Self {
        Self::sum_of_list(summands.collect())
    }
}

impl iter::Product for Expr {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        Self::product_of_powers(factors.map(|factor| (factor, 1)))
    }
}

macro_rules! operators {
    ($($name:ident $method:ident |$a:ident, $b:ident| $body:expr;)*) => {$(
        impl<T: Into<Expr>> $name<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                let ($a, $b): (Expr, Expr) = (self, other.into());
                $body
            }
        }

        impl<T: Into<Expr>> $name<T> for &Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.clone().$method(other)
            }
        }
    )*};
}

operators! {
    Add add |a, b| Expr::sum_of_list(vec![a, b]);
    Sub sub |a, b| Expr::sum_of_list(vec![a, b.scaled(-1.0)]);
    Mul mul |a, b| Expr::product_of_list(vec![(a, 1), (b, 1)]);
    Div div |a, b| Expr::product_of_list(vec![(a, 1), (b, -1)]);
}

impl Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(-1.0)
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        self.scaled(-1.0)
    }
}
