//! Complex expressions. They hold the imaginary unit as a symbol until they are split into two real parts.
//!
//! Only sums, products, choices and linear operations hold the unit: a function such as `exp` splits its
//! argument at once. So every layer below the declaration sees real expressions alone.

use super::{Binary, Expr, Kind, Symbol, Unary, Uses};
use std::{collections::HashMap, f64::consts::FRAC_PI_2};

/// Added under the root of a modulus. It changes no value that matters, keeps the derivative of |z|·z finite at
/// z = 0, and marks the root as one whose even powers are polynomials.
const UNDER_MODULUS: f64 = f64::MIN_POSITIVE;

/// The real and imaginary parts of an expression, both real.
#[derive(Clone)]
pub(crate) struct Parts {
    pub(crate) re: Expr,
    pub(crate) im: Expr,
}

impl Expr {
    pub(crate) fn imaginary_unit() -> Self {
        Self::symbol(Symbol::Imaginary)
    }

    pub(crate) fn parts(&self) -> Parts {
        self.split(&mut HashMap::new())
    }

    fn split(&self, seen: &mut HashMap<Self, Parts>) -> Parts {
        if let Some(parts) = seen.get(self) {
            return parts.clone();
        }
        let parts = match self.kind() {
            _ if !self.has(Uses::IMAGINARY) => Parts::real(self.clone()),
            Kind::Sum(constant, terms) => {
                let terms: Vec<_> =
                    terms.iter().map(|(term, scale)| term.split(seen).map(|e| e * *scale)).collect();
                let re = terms.iter().map(|term| term.re.clone()).chain([(*constant).into()]).sum();
                Parts { re, im: terms.into_iter().map(|term| term.im).sum() }
            }
            Kind::Product(factors) => (factors.iter())
                .fold(Parts::real(1.0.into()), |product, (factor, power)| {
                    product.times(&factor.split(seen).powi(*power))
                }),
            Kind::Select(condition, then, otherwise) => {
                let (then, otherwise) = (then.split(seen), otherwise.split(seen));
                Parts {
                    re: Self::select(condition.clone(), then.re, otherwise.re),
                    im: Self::select(condition.clone(), then.im, otherwise.im),
                }
            }
            Kind::Operation(operation, inner) => inner.split(seen).map(|part| part.operation(*operation)),
            // The unit itself: no other node holds it.
            _ => Parts { re: 0.0.into(), im: 1.0.into() },
        };
        seen.insert(self.clone(), parts.clone());
        parts
    }

    /// Writes |z|² as re² + im², wherever a modulus has a power of 2 or more.
    pub(crate) fn with_moduli_squared(&self) -> Self {
        let square_under = |factor: &Self| match factor.kind() {
            Kind::Unary(Unary::Sqrt, under) if matches!(under.kind(), Kind::Sum(UNDER_MODULUS, _)) => {
                Some(under - UNDER_MODULUS)
            }
            _ => None,
        };
        if self.find(&|node| square_under(node).is_some()).is_none() {
            return self.clone();
        }
        self.rewrite(&mut |node| {
            let mut factors = node.factors();
            let place =
                factors.iter().position(|(factor, power)| *power > 1 && square_under(factor).is_some())?;
            let (modulus, power) = factors.remove(place);
            factors.extend([(square_under(&modulus)?, power / 2), (modulus, power % 2)]);
            Some(Self::product_of_powers(factors).with_moduli_squared())
        })
    }
}

impl Parts {
    pub(crate) fn real(re: Expr) -> Self {
        Self { re, im: 0.0.into() }
    }

    /// re + i·im.
    pub(crate) fn joined(&self) -> Expr {
        &self.re + Expr::imaginary_unit() * &self.im
    }

    pub(crate) fn map(&self, f: impl Fn(&Expr) -> Expr) -> Self {
        Self { re: f(&self.re), im: f(&self.im) }
    }

    pub(crate) fn conj(&self) -> Self {
        Self { re: self.re.clone(), im: -&self.im }
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self {
            re: &self.re * &other.re - &self.im * &other.im,
            im: &self.re * &other.im + &self.im * &other.re,
        }
    }

    /// |z|².
    pub(crate) fn square_modulus(&self) -> Expr {
        self.re.powi(2) + self.im.powi(2)
    }

    pub(crate) fn modulus(&self) -> Expr {
        match (self.re.as_constant(), self.im.as_constant()) {
            (Some(re), Some(im)) => re.hypot(im).into(),
            (_, Some(0.0)) => self.re.apply(Unary::Abs),
            (Some(0.0), _) => self.im.apply(Unary::Abs),
            _ => (self.square_modulus() + UNDER_MODULUS).apply(Unary::Sqrt),
        }
    }

    fn powi(&self, power: i32) -> Self {
        match power {
            _ if self.im.is_zero() => Self::real(self.re.powi(power)),
            1 => self.clone(),
            0 => Self::real(1.0.into()),
            ..0 => self.conj().map(|part| part / self.square_modulus()).powi(power.saturating_neg()),
            _ => {
                let root = self.powi(power / 2);
                root.times(&root).times(&self.powi(power % 2))
            }
        }
    }

    /// The angle, in (−π, π].
    fn argument(&self) -> Expr {
        self.im.combine(Binary::Atan2, &self.re)
    }

    fn polar(modulus: &Expr, angle: &Expr) -> Self {
        Self { re: modulus * angle.apply(Unary::Cos), im: modulus * angle.apply(Unary::Sin) }
    }

    fn ln(&self) -> Self {
        Self { re: self.modulus().apply(Unary::Ln), im: self.argument() }
    }

    /// The principal value of a power.
    pub(crate) fn pow(&self, exponent: &Self) -> Self {
        if exponent.im.is_zero() {
            let modulus = self.modulus().combine(Binary::Pow, &exponent.re);
            return Self::polar(&modulus, &(self.argument() * &exponent.re));
        }
        let logarithm = self.ln().times(exponent);
        Self::polar(&logarithm.re.apply(Unary::Exp), &logarithm.im)
    }

    /// The principal value of a function, if it has a meaning for complex numbers. The formulas are those of
    /// Abramowitz and Stegun, Handbook of Mathematical Functions, chapter 4.
    pub(crate) fn apply(&self, function: Unary) -> Option<Expr> {
        use Unary::*;
        let i = Expr::imaginary_unit();
        let z = self.joined();
        let of = |z: Expr, function| z.parts().apply(function);
        let product = |f, g| self.re.apply(f) * self.im.apply(g);
        Some(match function {
            Abs => self.modulus(),
            Sign => z / self.modulus(),
            Zero => self.re.not() * self.im.not(),
            Exp => Self::polar(&self.re.apply(Exp), &self.im).joined(),
            Ln => self.ln().joined(),
            Sqrt => self.pow(&Self::real(0.5.into())).joined(),
            Sin => product(Sin, Cosh) + i * product(Cos, Sinh),
            Cos => product(Cos, Cosh) - i * product(Sin, Sinh),
            Sinh => product(Sinh, Cos) + i * product(Cosh, Sin),
            Cosh => product(Cosh, Cos) + i * product(Sinh, Sin),
            Tan => -&i * of(&i * z, Tanh)?,
            // The addition theorem, which does not overflow far from the imaginary axis.
            Tanh => (self.re.apply(Tanh) + &i * self.im.apply(Tan)) / (i * product(Tanh, Tan) + 1.0),
            Asin => -&i * of(&i * &z + of(-z.powi(2) + 1.0, Sqrt)?, Ln)?,
            Acos => -self.apply(Asin)? + FRAC_PI_2,
            Atan => (of(-&i * &z + 1.0, Ln)? - of(&i * &z + 1.0, Ln)?) * i * 0.5,
            _ => return None,
        })
    }
}
