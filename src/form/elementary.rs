//! Elementary functions, comparisons and choices. A condition is a scalar that is 1 where it holds, else 0.

use super::{Value, complex::real};
use crate::function::{Binary, Expr, Unary, Uses};
use std::ops::Not;

/// The largest whole exponent that an expression keeps as a product.
const MAX_WHOLE: f64 = 1024.0;

macro_rules! unary {
    ($($(#[$doc:meta])* $name:ident $function:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self) -> Self {
            self.unary(Unary::$function, concat!("`", stringify!($name), "`"))
        }
    )*};
}

macro_rules! binary {
    ($($(#[$doc:meta])* $name:ident $word:literal |$a:ident, $b:ident| $value:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self, other: impl Into<Self>) -> Self {
            self.binary(&other.into(), concat!("`", $word, "`"), |$a, $b| $value)
        }
    )*};
}

/// 1 where `a` is not zero.
fn truth(a: &Expr) -> Expr {
    if a.is_condition() { a.clone() } else { a.not().not() }
}

impl Value {
    unary! {
        /// The sine.
        sin Sin;
        /// The cosine.
        cos Cos;
        /// The tangent.
        tan Tan;
        /// The inverse sine.
        asin Asin;
        /// The inverse cosine.
        acos Acos;
        /// The inverse tangent.
        atan Atan;
        /// The hyperbolic sine.
        sinh Sinh;
        /// The hyperbolic cosine.
        cosh Cosh;
        /// The hyperbolic tangent.
        tanh Tanh;
        /// The error function. The standard normal distribution function is (1 + erf(a/√2))/2.
        erf Erf;
        /// The exponential.
        exp Exp;
        /// The natural logarithm.
        ln Ln;
        /// The square root.
        sqrt Sqrt;
        /// The absolute value, or the modulus of a complex one.
        abs Abs;
        /// The greatest whole number that is not above it.
        floor Floor;
        /// −1, 0 or 1.
        sign Sign;
    }

    binary! {
        /// The lesser of two.
        min "min" |a, b| a.combine(Binary::Min, b);
        /// The greater of two.
        max "max" |a, b| a.combine(Binary::Max, b);
        /// The angle of the point (`other`, `self`).
        atan2 "atan2" |a, b| a.combine(Binary::Atan2, b);
        /// `self % other`, which is never negative.
        rem_euclid "%" |a, b| a.combine(Binary::Rem, b);
        /// `self < other`.
        less "<" |a, b| (b - a).apply(Unary::Positive);
        /// `self <= other`.
        at_most "<=" |a, b| (b - a).apply(Unary::NotNegative);
        /// `self > other`.
        greater ">" |a, b| (a - b).apply(Unary::Positive);
        /// `self >= other`.
        at_least ">=" |a, b| (a - b).apply(Unary::NotNegative);
    }

    /// The power. Whole exponents keep a product separable.
    pub fn pow(&self, other: impl Into<Self>) -> Self {
        self.power(&other.into())
    }

    fn power(&self, exponent: &Self) -> Self {
        Self::attempt(|| {
            let base = self.scalar("`pow`")?;
            let exponent = exponent.scalar("`pow`")?.parts();
            let is_whole = exponent
                .re
                .as_constant()
                .is_some_and(|power| power.fract() == 0.0 && power.abs() <= MAX_WHOLE);
            Ok(Self::of(match real(base, "") {
                Ok(base) if exponent.im.is_zero() => base.combine(Binary::Pow, &exponent.re),
                _ if exponent.im.is_zero() && is_whole => base.combine(Binary::Pow, &exponent.re),
                _ => base.parts().pow(&exponent).joined(),
            }))
        })
    }

    /// `self == other`, as a condition.
    pub fn equals(&self, other: impl Into<Self>) -> Self {
        (self - other).unary(Unary::Zero, "`==`")
    }

    /// `self != other`.
    pub fn differs(&self, other: impl Into<Self>) -> Self {
        !(self - other).unary(Unary::Zero, "`!=`")
    }

    /// `self && other()`, which does not call `other` if `self` is always false.
    pub fn and(&self, other: impl FnOnce() -> Self) -> Self {
        if self.decided() == Some(false) { 0.into() } else { self.both(&other()) }
    }

    /// `self || other()`, which does not call `other` if `self` is always true.
    pub fn or(&self, other: impl FnOnce() -> Self) -> Self {
        !(!self).and(|| !other())
    }

    /// `if self { then() } else { otherwise() }`. If the condition is a constant, only its branch is called.
    pub fn select(&self, then: impl FnOnce() -> Self, otherwise: impl FnOnce() -> Self) -> Self {
        match self.decided() {
            Some(true) => then(),
            Some(false) => otherwise(),
            None => self.choose(&then(), &otherwise()),
        }
    }

    /// Whether a constant holds.
    fn decided(&self) -> Option<bool> {
        self.real("").ok()?.as_constant().filter(|value| !value.is_nan()).map(|value| value != 0.0)
    }

    fn both(&self, other: &Self) -> Self {
        self.binary(other, "`&&`", |a, b| truth(a) * truth(b))
    }

    fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        Self::checked(self.real("`if`").map(|condition| truth(&condition)).map(|condition| {
            then.zip(otherwise, "`if`", &|a, b| Expr::select(condition.clone(), a.clone(), b.clone()))
        }))
    }

    fn binary(&self, other: &Self, user: &str, f: fn(&Expr, &Expr) -> Expr) -> Self {
        Self::attempt(|| Ok(Self::of(f(&self.real(user)?, &other.real(user)?))))
    }

    /// A function that was written with a complex argument has its complex meaning, even where that is real.
    fn unary(&self, function: Unary, user: &str) -> Self {
        Self::attempt(|| {
            let argument = self.scalar(user)?;
            let complex = argument.has(Uses::IMAGINARY).then(|| argument.parts().apply(function)).flatten();
            complex.map_or_else(|| Ok(real(argument, user)?.apply(function)), Ok).map(Self::of)
        })
    }
}

/// 1 where the value is zero, else 0.
impl Not for &Value {
    type Output = Value;

    fn not(self) -> Value {
        self.unary(Unary::Zero, "`!`")
    }
}

impl Not for Value {
    type Output = Self;

    fn not(self) -> Self {
        !&self
    }
}
