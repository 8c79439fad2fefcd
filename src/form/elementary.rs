//! Elementary functions, comparisons and choices. A condition is a scalar that is 1 where it holds, else 0.

use super::Value;
use crate::function::{Binary, Expr, Unary};

macro_rules! unary {
    ($($(#[$doc:meta])* $name:ident $function:ident;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self) -> Self {
            Self::checked(self.scalar(concat!("`", stringify!($name), "`")).map(|a| Self::of(a.apply(Unary::$function))))
        }
    )*};
}

macro_rules! binary {
    ($($(#[$doc:meta])* $name:ident |$a:ident, $b:ident| $value:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(&self, other: impl Into<Self>) -> Self {
            self.binary(&other.into(), concat!("`", stringify!($name), "`"), |$a, $b| $value)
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
        /// The exponential.
        exp Exp;
        /// The natural logarithm.
        ln Ln;
        /// The square root.
        sqrt Sqrt;
        /// The absolute value.
        abs Abs;
        /// The greatest whole number that is not above it.
        floor Floor;
        /// −1, 0 or 1.
        sign Sign;
        /// `!self`.
        is_zero Zero;
    }

    binary! {
        /// The power. Whole exponents keep a product separable.
        pow |a, b| a.combine(Binary::Pow, b);
        /// The lesser of two.
        min |a, b| a.combine(Binary::Min, b);
        /// The greater of two.
        max |a, b| a.combine(Binary::Max, b);
        /// The angle of the point (`other`, `self`).
        atan2 |a, b| a.combine(Binary::Atan2, b);
        /// `self % other`, which is never negative.
        rem_euclid |a, b| a.combine(Binary::Rem, b);
        /// `self < other`.
        less |a, b| (b - a).apply(Unary::Positive);
        /// `self <= other`.
        at_most |a, b| (b - a).apply(Unary::NotNegative);
        /// `self > other`.
        greater |a, b| (a - b).apply(Unary::Positive);
        /// `self >= other`.
        at_least |a, b| (a - b).apply(Unary::NotNegative);
        /// `self == other`, as a condition.
        equals |a, b| (a - b).not();
        /// `self != other`.
        differs |a, b| (a - b).not().not();
    }

    /// `self && other`.
    pub fn and(&self, other: impl Into<Self>) -> Self {
        if self.is_always(false) {
            0.into()
        } else {
            self.binary(&other.into(), "`&&`", |a, b| truth(a) * truth(b))
        }
    }

    /// `self || other`.
    pub fn or(&self, other: impl Into<Self>) -> Self {
        self.is_zero().and(other.into().is_zero()).is_zero()
    }

    /// `if self { then } else { otherwise }`. Where the condition is a constant, the other branch may be invalid.
    pub fn select(&self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        self.choose(then.into(), otherwise.into())
    }

    fn choose(&self, then: Self, otherwise: Self) -> Self {
        Self::checked(self.scalar("`if`").map(truth).map(|condition| match condition.as_constant() {
            Some(1.0) => then,
            Some(0.0) => otherwise,
            _ => then.zip(&otherwise, "`if`", &|a, b| Expr::select(condition.clone(), a.clone(), b.clone())),
        }))
    }

    pub(crate) fn is_always(&self, holds: bool) -> bool {
        self.scalar("").is_ok_and(|a| truth(a).as_constant() == Some(holds.into()))
    }

    fn binary(&self, other: &Self, user: &str, f: fn(&Expr, &Expr) -> Expr) -> Self {
        Self::attempt(|| Ok(Self::of(f(self.scalar(user)?, other.scalar(user)?))))
    }
}
