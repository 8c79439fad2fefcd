//! Coefficients and data: expressions that keep their separable structure, and closures where there is none.

// An expression caches its tape, which its hash and its equality ignore.
#![allow(clippy::mutable_key_type)]

mod analysis;
mod arithmetic;
mod axis_set;
mod batch;
mod complex;
mod coulomb;
mod derivative;
mod display;
mod elementary;
mod expr;
mod fit;
mod identities;
mod multiply;
mod opaque;
mod rewrite;
pub(crate) mod sample;
mod separate;
mod series;
mod symbol;
mod tape;

pub(crate) use crate::lowrank::Product;
pub(crate) use analysis::{Extent, Features, Horizon, Spot, Witness};
pub(crate) use axis_set::AxisSet;
pub(crate) use batch::Batch;
pub(crate) use complex::Parts;
pub(crate) use elementary::{Binary, Unary};
pub(crate) use expr::{Expr, Kind, TIME, Uses};
pub(crate) use opaque::{Callee, Opaque};
pub(crate) use separate::Separator;
pub(crate) use symbol::{FaceSet, Jet, Measure, Operation, Symbol, Trace};

use crate::{Error, Result, error::DeclarationError};
use std::fmt;

/// A function of `D` coordinates. It is real, unless it was declared with complex numbers.
///
/// Write one with `function!`, which keeps sums and products of one-axis factors apart, so that they need
/// only 1D quadrature; or wrap any closure with [`Function::from_fn`]. Cloning is cheap.
#[derive(Clone)]
#[must_use]
pub struct Function<const D: usize> {
    /// It holds the imaginary unit only if it has an imaginary part.
    expr: Result<Expr, DeclarationError>,
}

impl<const D: usize> Function<D> {
    /// Wraps a closure. Nothing is known of its structure, so it is integrated by sparse quadrature.
    pub fn from_fn(function: impl Fn([f64; D]) -> f64 + Send + Sync + 'static) -> Self {
        let callee = Callee::new("f", move |x: &[f64]| x.try_into().map_or(f64::NAN, &function));
        Self::from_expr(Expr::coordinates(D).map(|x| Expr::call(callee, x)))
    }

    /// The value at `point`.
    ///
    /// # Errors
    /// If the declaration has a mistake, or the value is not finite.
    pub fn eval(&self, point: [f64; D]) -> Result<f64> {
        let value = self.expr()?.eval(&point);
        if value.is_finite() { Ok(value) } else { Err(Error::not_finite("the function", &point)) }
    }

    /// The value at `point` of a function that may be complex.
    pub fn eval_complex(&self, point: [f64; D]) -> Result<crate::Complex> {
        Ok(crate::Complex::new(self.re().eval(point)?, self.im().eval(point)?))
    }

    /// The real part.
    pub fn re(&self) -> Self {
        Self::from_expr(self.complex_expr().map(|expr| expr.parts().re))
    }

    /// The imaginary part.
    pub fn im(&self) -> Self {
        Self::from_expr(self.complex_expr().map(|expr| expr.parts().im))
    }

    pub(crate) fn from_expr(expr: Result<Expr, DeclarationError>) -> Self {
        Self { expr }
    }

    /// The expression, which is real and uses axes below `D` and nothing else; or why the declaration has none.
    pub(crate) fn expr(&self) -> Result<&Expr, DeclarationError> {
        match self.complex_expr()? {
            expr if expr.has(Uses::IMAGINARY) => Err(DeclarationError::malformed(format!(
                "the function {expr} is complex: take its `re()` or `im()`, or use `eval_complex` or `project_complex`"
            ))),
            expr => Ok(expr),
        }
    }

    pub(crate) fn complex_expr(&self) -> Result<&Expr, DeclarationError> {
        self.expr.as_ref().map_err(Clone::clone)
    }
}

impl<const D: usize> fmt::Display for Function<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.expr {
            Ok(expr) => write!(f, "{expr}"),
            Err(error) => write!(f, "<{error}>"),
        }
    }
}

impl<const D: usize> fmt::Debug for Function<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Function<{D}>({self})")
    }
}

#[cfg(test)]
mod tests;
