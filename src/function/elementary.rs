//! Elementary functions: their names, values and derivatives. All of them pass NaN on.

use super::{Expr, Kind};
use std::f64::consts::FRAC_2_SQRT_PI;

macro_rules! unary {
    ($($variant:ident $name:literal $value:expr;)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Unary {
            $($variant,)*
        }

        impl Unary {
            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            #[inline]
            pub(crate) fn eval(self, a: f64) -> f64 {
                match self {
                    $(Self::$variant => $value(a),)*
                }
            }
        }
    };
}

unary! {
    Sin "sin" f64::sin;
    Cos "cos" f64::cos;
    Tan "tan" f64::tan;
    Asin "asin" f64::asin;
    Acos "acos" f64::acos;
    Atan "atan" f64::atan;
    Sinh "sinh" f64::sinh;
    Cosh "cosh" f64::cosh;
    Tanh "tanh" f64::tanh;
    Erf "erf" libm::erf;
    Exp "exp" f64::exp;
    Ln "ln" f64::ln;
    Sqrt "sqrt" f64::sqrt;
    Abs "abs" f64::abs;
    Floor "floor" f64::floor;
    Sign "sign" |a: f64| if a == 0.0 { 0.0 } else { a.signum() };
    Positive "> 0" |a: f64| truth(a, a > 0.0);
    NotNegative ">= 0" |a: f64| truth(a, a >= 0.0);
    Zero "== 0" |a: f64| truth(a, a == 0.0);
}

fn truth(argument: f64, holds: bool) -> f64 {
    if argument.is_nan() { argument } else { f64::from(holds) }
}

impl Unary {
    /// Whether its values are 0 and 1.
    pub(crate) fn is_condition(self) -> bool {
        matches!(self, Self::Positive | Self::NotNegative | Self::Zero)
    }

    pub(crate) fn jumps(self) -> bool {
        self.is_condition() || matches!(self, Self::Floor | Self::Sign)
    }

    /// The derivative at `a`, away from jumps.
    pub(super) fn slope(self, a: &Expr) -> Expr {
        let arcsine = || (-a.powi(2) + 1.0).apply(Self::Sqrt).powi(-1);
        match self {
            Self::Sin => a.apply(Self::Cos),
            Self::Cos => -a.apply(Self::Sin),
            Self::Tan => a.apply(Self::Cos).powi(-2),
            Self::Asin => arcsine(),
            Self::Acos => -arcsine(),
            Self::Atan => (a.powi(2) + 1.0).powi(-1),
            Self::Sinh => a.apply(Self::Cosh),
            Self::Cosh => a.apply(Self::Sinh),
            Self::Tanh => -a.apply(Self::Tanh).powi(2) + 1.0,
            Self::Erf => (-a.powi(2)).apply(Self::Exp) * FRAC_2_SQRT_PI,
            Self::Exp => a.apply(Self::Exp),
            Self::Ln => a.powi(-1),
            Self::Sqrt => a.apply(Self::Sqrt).powi(-1) * 0.5,
            Self::Abs => a.apply(Self::Sign),
            Self::Floor | Self::Sign | Self::Positive | Self::NotNegative | Self::Zero => 0.0.into(),
        }
    }
}

/// A function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Pow,
    Min,
    Max,
    Atan2,
    /// The remainder, from 0 up to the divisor.
    Rem,
}

impl Binary {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Pow => "pow",
            Self::Min => "min",
            Self::Max => "max",
            Self::Atan2 => "atan2",
            Self::Rem => "rem",
        }
    }

    #[inline]
    pub(crate) fn eval(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Pow => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Atan2 => a.atan2(b),
            Self::Rem => a.rem_euclid(b),
        }
    }

    pub(crate) fn jumps(self) -> bool {
        matches!(self, Self::Atan2 | Self::Rem)
    }

    /// The derivative of f(a, b), given those of `a` and `b`.
    pub(super) fn chain(self, a: &Expr, b: &Expr, da: Expr, db: Expr) -> Expr {
        match self {
            Self::Pow if db.is_zero() => b * a.combine(self, &(b - 1.0)) * da,
            Self::Pow => a.combine(self, b) * (db * a.apply(Unary::Ln) + b * da / a),
            Self::Min => Expr::select((b - a).apply(Unary::Positive), da, db),
            Self::Max => Expr::select((a - b).apply(Unary::Positive), da, db),
            Self::Atan2 => (b * da - a * db) / (a.powi(2) + b.powi(2)),
            Self::Rem => da - db * (a - a.combine(self, b)) / b,
        }
    }
}

impl Expr {
    pub(crate) fn apply(&self, function: Unary) -> Self {
        match self.as_constant() {
            Some(value) => function.eval(value).into(),
            None => Self::new(Kind::Unary(function, self.clone())),
        }
    }

    pub(crate) fn combine(&self, function: Binary, other: &Self) -> Self {
        match (function, self.as_constant(), other.as_constant()) {
            (_, Some(a), Some(b)) => function.eval(a, b).into(),
            (Binary::Pow, _, Some(power)) if power.fract() == 0.0 && power.abs() <= 1024.0 => {
                self.powi(power as i32)
            }
            (Binary::Pow, Some(base), _) if base > 0.0 => (other * base.ln()).apply(Unary::Exp),
            _ => Self::new(Kind::Binary(function, self.clone(), other.clone())),
        }
    }

    /// Whether its only values are 0 and 1, by construction.
    pub(crate) fn is_condition(&self) -> bool {
        match self.kind() {
            Kind::Constant(value) => *value == 0.0 || *value == 1.0,
            Kind::Unary(function, _) => function.is_condition(),
            Kind::Product(factors) => {
                factors.iter().all(|(factor, power)| *power > 0 && factor.is_condition())
            }
            _ => false,
        }
    }

    /// Whether it is continuous along `axis` by construction. A closure may jump.
    pub(crate) fn is_continuous_along(&self, axis: usize) -> bool {
        let jumps = |node: &Self| match node.kind() {
            Kind::Unary(function, _) => function.jumps(),
            Kind::Binary(function, ..) => function.jumps(),
            Kind::Call(..) => true,
            _ => false,
        };
        self.find(&|node| node.depends_on(axis) && jumps(node)).is_none()
    }
}
