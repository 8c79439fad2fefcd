//! Complex values in a declaration.

use super::{
    Capture,
    expansion::Dimension,
    value::{Checked, Value, malformed},
};
use crate::{
    Complex,
    basis::Basis,
    field::ComplexField,
    function::{Expr, Parts, Uses},
};
use std::any::{Any, TypeId};

/// The real part. In a declaration it applies to any expression.
pub fn re(z: Complex) -> f64 {
    z.re
}

/// The imaginary part. In a declaration it applies to any expression.
pub fn im(z: Complex) -> f64 {
    z.im
}

/// The complex conjugate. In a declaration it applies to any expression.
pub fn conj(z: Complex) -> Complex {
    z.conj()
}

type Word = fn(&Value) -> Value;

/// The word that a captured function stands for, if it is one of the three above. They are functions of Rust so
/// that a declaration can still capture a value of the same name.
pub(super) fn word_of(function: TypeId) -> Option<Word> {
    let words: [(TypeId, Word); 3] =
        [(re.type_id(), Value::re), (im.type_id(), Value::im), (conj.type_id(), Value::conj)];
    words.into_iter().find(|(known, _)| *known == function).map(|(_, word)| word)
}

impl Value {
    /// The real part, entry by entry.
    pub fn re(&self) -> Self {
        self.map(&|entry| Self::of(entry.parts().re))
    }

    /// The imaginary part, entry by entry.
    pub fn im(&self) -> Self {
        self.map(&|entry| Self::of(entry.parts().im))
    }

    /// The complex conjugate, entry by entry.
    pub fn conj(&self) -> Self {
        self.map(&|entry| Self::of(entry.parts().conj().joined()))
    }

    /// The scalar, for a `user` that has no meaning for complex numbers.
    pub(crate) fn real(&self, user: &str) -> Checked<Expr> {
        real(self.scalar(user)?, user)
    }
}

/// The expression without the imaginary unit, if it has no imaginary part.
pub(super) fn real(expr: &Expr, user: &str) -> Checked<Expr> {
    if !expr.has(Uses::IMAGINARY) {
        return Ok(expr.clone());
    }
    let Parts { re, im } = expr.parts();
    if im.is_zero() {
        return Ok(re);
    }
    malformed(format!("{user} needs a real value, not the complex {expr}: take its `abs`, `re` or `im`"))
}

impl From<Complex> for Value {
    fn from(number: Complex) -> Self {
        let parts = Parts { re: number.re.into(), im: number.im.into() };
        // A NaN stays a bare constant, which is refused by name when it is captured.
        Self::of(if number.is_nan() { f64::NAN.into() } else { parts.joined() })
    }
}

impl Capture<()> for Complex {
    fn to_value(&self) -> Value {
        (*self).into()
    }
}

impl<B: Basis, const D: usize> Capture<Dimension<D>> for ComplexField<B, D> {
    fn to_value(&self) -> Value {
        Value::complex_function(&self.re.to_value(), &self.im.to_value())
    }
}
