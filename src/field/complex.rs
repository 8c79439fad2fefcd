//! Complex functions in a space, as two real ones.

use super::{Field, Norms};
use crate::{Complex, Result, basis::Basis, function::Function, space::Space};

/// The real and imaginary parts of something complex: of a [field](ComplexField), a slice or an unknown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ReIm<T> {
    /// The real part.
    pub re: T,
    /// The imaginary part.
    pub im: T,
}

/// A complex function in a [`Space`]. Its parts `re` and `im` are [`Field`]s, with all that those can do.
///
/// ```
/// use hypercross::{Complex, prelude::*};
///
/// let j = Complex::I;
/// let wave = function!(|[x]| exp(j * x));
/// let psi = Space::<Alpert<4>, 1>::sparse(4)?.project_complex(&wave)?;
/// assert!((psi.eval([0.3])? - Complex::cis(0.3)).norm() < 1e-9);
/// assert!((psi.norms()?.l2 - 1.0).abs() < 1e-12 && psi.error(&wave)?.l2 < 1e-9);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub type ComplexField<B, const D: usize> = ReIm<Field<B, D>>;

impl<T> ReIm<T> {
    /// Does the same to both parts.
    pub(crate) fn try_map<S>(&self, f: impl Fn(&T) -> Result<S>) -> Result<ReIm<S>> {
        Ok(ReIm { re: f(&self.re)?, im: f(&self.im)? })
    }
}

impl<B: Basis, const D: usize> ComplexField<B, D> {
    /// The space of the real part, which is that of both unless one was replaced.
    pub fn space(&self) -> &Space<B, D> {
        self.re.space()
    }

    /// The value at `point`, as [`Field::eval`] takes it.
    pub fn eval(&self, point: [f64; D]) -> Result<Complex> {
        Ok(Complex::new(self.re.eval(point)?, self.im.eval(point)?))
    }

    /// The values at many points, computed in parallel.
    pub fn eval_many(&self, points: &[[f64; D]]) -> Result<Vec<Complex>> {
        let ReIm { re, im } = self.try_map(|part| part.eval_many(points))?;
        Ok(re.into_iter().zip(im).map(|(re, im)| Complex::new(re, im)).collect())
    }

    /// The gradient at `point`.
    pub fn gradient(&self, point: [f64; D]) -> Result<[Complex; D]> {
        let ReIm { re, im } = self.try_map(|part| part.gradient(point))?;
        Ok(std::array::from_fn(|axis| Complex::new(re[axis], im[axis])))
    }

    /// The integral over the box.
    pub fn integral(&self) -> Complex {
        Complex::new(self.re.integral(), self.im.integral())
    }

    /// The norms of the field less `exact`, which may be complex, as [`Field::error`] takes them.
    pub fn error(&self, exact: &Function<D>) -> Result<Norms> {
        Ok(both(self.re.error(&exact.re())?, self.im.error(&exact.im())?))
    }

    /// The norms of the field itself: `l2` is the root of ∫|ψ|².
    pub fn norms(&self) -> Result<Norms> {
        Ok(both(self.re.norms()?, self.im.norms()?))
    }

    /// The field on other cells of the same box, as by [`Field::transfer`].
    pub fn transfer(&self, space: &Space<B, D>) -> Result<Self> {
        self.try_map(|part| part.transfer(space))
    }
}

fn both(re: Norms, im: Norms) -> Norms {
    Norms {
        l2: re.l2.hypot(im.l2),
        h1: re.h1.hypot(im.h1),
        h1_seminorm: re.h1_seminorm.hypot(im.h1_seminorm),
        uncertainty: re.uncertainty.max(im.uncertainty),
    }
}

impl<B: Basis, const D: usize> Space<B, D> {
    /// The L2 projection of a complex `function`: that of each part, by [`project`](Self::project).
    pub fn project_complex(&self, function: &Function<D>) -> Result<ComplexField<B, D>> {
        Ok(ReIm { re: self.project(&function.re())?, im: self.project(&function.im())? })
    }
}
