//! The operators of Atanasov and Schnetter's wave paper.

use super::Operator;
use crate::{
    Error, Result,
    basis::{Basis, Factor, Trace},
    space::{Space, Term},
};

impl Operator {
    /// The derivative along `axis` with the central flux: `∫ ∂u v − Σ [u]{v}` over the inner faces.
    ///
    /// It is skew-symmetric on a periodic axis; on another, the ends use the values from inside. In an
    /// orthonormal basis it maps the coefficients of `u` to those of its derivative.
    pub fn central_derivative<B: Basis, const D: usize>(space: &Space<B, D>, axis: usize) -> Result<Self> {
        if axis >= D {
            return Err(Error::invalid("the axis", axis, format!("give one below {D}")));
        }
        let factor = Factor::volume(1, 0) - Factor::faces(Trace::jump(0), Trace::avg(0));
        Self::new(space, [Term::on_axis(D, axis, factor)])
    }

    /// The [central derivative](Self::central_derivative) along each axis.
    pub fn central_gradient<B: Basis, const D: usize>(space: &Space<B, D>) -> Result<[Self; D]> {
        let first = Self::central_derivative(space, 0)?;
        let mut gradient = std::array::from_fn(|_| first.clone());
        for (axis, derivative) in gradient.iter_mut().enumerate().skip(1) {
            *derivative = Self::central_derivative(space, axis)?;
        }
        Ok(gradient)
    }

    /// `Σ Dₐ·Dₐ`, with each [central derivative](Self::central_derivative) restricted to the space before it is
    /// squared. On a periodic box it is what `laplace` means under `Scheme::Central`.
    ///
    /// # Errors
    /// If the basis is not orthonormal.
    pub fn central_laplacian<B: Basis, const D: usize>(space: &Space<B, D>) -> Result<Self> {
        if !space.raw().is_orthonormal() {
            let what = format!("the central Laplacian in {}", space.raw().basis_name());
            return Err(Error::unsupported(what, "use an orthonormal basis, such as `Alpert`"));
        }
        let add_square = |sum: Self, derivative: &Self| sum.plus(&derivative.compose(derivative)?);
        Self::central_gradient(space)?.iter().try_fold(Self::new(space, [])?, add_square)
    }
}
