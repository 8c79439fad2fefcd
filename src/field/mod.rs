//! A function in a space: made by projection or interpolation, then evaluated, integrated and compared.

mod block;
mod compare;
mod complex;
mod eval;
mod exact_error;
mod gauss_error;
mod grams;
mod means;
mod moment;
mod multiplier;
mod norms;
mod project;
mod subspace;
mod total_degree;
mod unseparated;

pub use block::Block;
pub use complex::{ComplexField, ReIm};
pub use gauss_error::PointErrors;
pub use moment::Moment;
pub use multiplier::Multiplier;
pub use norms::Norms;

pub(crate) use means::Means;
pub(crate) use moment::RawMoment;
pub(crate) use subspace::{Broadcast, Embedding};
pub(crate) use unseparated::Effort;

use crate::{
    Error, Result,
    basis::Basis,
    error::check_length,
    function::Function,
    solve::vector::dot,
    space::{RawSpace, Space},
};
use rayon::prelude::*;
use std::{fmt, sync::Arc};

/// A function in a [`Space`]: the space, and one finite coefficient for each of its unknowns.
///
/// ```
/// use hypercross::prelude::*;
///
/// let u = Space::<Alpert<2>, 2>::sparse(3)?.project(&Function::from_fn(|[x, y]| x * x * y))?;
/// assert!((u.eval([0.5, 0.2])? - 0.05).abs() < 1e-13);
/// assert!((u.integral() - 1.0 / 6.0).abs() < 1e-13);
/// # Ok::<(), hypercross::Error>(())
/// ```
pub struct Field<B: Basis, const D: usize> {
    space: Space<B, D>,
    /// Shared, so that a field can be a coefficient without a copy.
    coefficients: Arc<Vec<f64>>,
}

impl<B: Basis, const D: usize> Field<B, D> {
    /// The field with these coefficients, laid out as [`Space`] describes.
    pub fn new(space: Space<B, D>, coefficients: Vec<f64>) -> Result<Self> {
        space.raw().check_coefficients(&coefficients)?;
        Ok(Self { space, coefficients: Arc::new(coefficients) })
    }

    /// The space.
    pub fn space(&self) -> &Space<B, D> {
        &self.space
    }

    /// The coefficients.
    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients
    }

    /// The coefficients, without a copy unless the field has clones.
    pub fn into_coefficients(self) -> Vec<f64> {
        Arc::unwrap_or_clone(self.coefficients)
    }

    /// Each cell with its coefficients.
    pub fn blocks(&self) -> impl ExactSizeIterator<Item = Block<'_, B, D>> {
        let modes = self.space.raw().modes();
        self.space
            .cells()
            .zip(self.coefficients.chunks(self.space.raw().block()))
            .map(|(cell, block)| Block::new(cell, modes, block))
    }

    /// The value at `point`. On a face where the field jumps, it is the limit from above. A periodic axis
    /// wraps; on another, a point outside the box by more than rounding is an error.
    pub fn eval(&self, point: [f64; D]) -> Result<f64> {
        self.space.raw().eval(&self.coefficients, &point)
    }

    /// The values at many points, computed in parallel.
    pub fn eval_many(&self, points: &[[f64; D]]) -> Result<Vec<f64>> {
        self.space.raw().eval_many(&self.coefficients, points.as_flattened(), None)
    }

    /// The gradient at `point`, with the conventions of [`eval`](Field::eval).
    pub fn gradient(&self, point: [f64; D]) -> Result<[f64; D]> {
        let mut gradient = [0.0; D];
        for (axis, derivative) in gradient.iter_mut().enumerate() {
            *derivative = self.space.raw().eval_many(&self.coefficients, &point, Some(axis))?[0];
        }
        Ok(gradient)
    }

    /// The integral over the box. Along an axis with a density, it is the mean.
    pub fn integral(&self) -> f64 {
        self.space.raw().integral(&self.coefficients)
    }

    /// The integral of `weight` times the field, such as the mean of a quantity under a probability density.
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let density = Space::<Alpert<1>, 2>::sparse(2)?.project(&function!(|[x, y]| x + y))?;
    /// assert!((density.weighted_integral(&function!(|[x, y]| x * y))? - 1.0 / 3.0).abs() < 1e-12);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn weighted_integral(&self, weight: &Function<D>) -> Result<f64> {
        let space = self.space.raw();
        Ok(dot(&space.load_function(weight.expr()?)?, &self.coefficients, space.ranks()))
    }

    /// The field on other cells of the same box. It is the same function wherever `space` has all its cells.
    /// Cells that `space` lacks are dropped, which is the L2 projection in an orthonormal basis and the
    /// interpolant in an interpolatory one.
    pub fn transfer(&self, space: &Space<B, D>) -> Result<Self> {
        Self::new(space.clone(), self.space.raw().transfer(&self.coefficients, space.raw())?)
    }
}

impl RawSpace {
    pub(crate) fn check_coefficients(&self, coefficients: &[f64]) -> Result<()> {
        let finite =
            || coefficients.par_chunks(1 << 16).all(|chunk| chunk.iter().all(|entry| entry.is_finite()));
        let outcome = check_length("the vector of coefficients", self.len(), coefficients.len())
            .and_then(|()| if finite() { Ok(()) } else { Err(Error::not_finite("a coefficient", &[])) });
        self.ranks().agree(outcome)
    }

    /// The coefficients on the cells of `other`: copied where this space has the cell, else zero.
    pub(crate) fn transfer(&self, coefficients: &[f64], other: &RawSpace) -> Result<Vec<f64>> {
        if (self.axes(), self.families()) != (other.axes(), other.families()) {
            return Err(Error::mismatch(format!(
                "a field moves only within one box and basis, not from {self:?} to {other:?}; project it instead"
            )));
        }
        if self.shares_grid(other) {
            return Ok(coefficients.to_vec());
        }
        self.ranks().refuse("moving a field to another grid")?;
        let mut moved = vec![0.0; other.len()];
        let mut own = self.cells().zip(coefficients.chunks(self.block())).peekable();
        for (cell, block) in other.cells().zip(moved.chunks_mut(self.block())) {
            while own.next_if(|(earlier, _)| *earlier < cell).is_some() {}
            if let Some((_, values)) = own.next_if(|(same, _)| *same == cell) {
                block.copy_from_slice(values);
            }
        }
        Ok(moved)
    }
}

impl<B: Basis, const D: usize> Clone for Field<B, D> {
    fn clone(&self) -> Self {
        Self { space: self.space.clone(), coefficients: self.coefficients.clone() }
    }
}

impl<B: Basis, const D: usize> fmt::Debug for Field<B, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Field({:?})", self.space)
    }
}
