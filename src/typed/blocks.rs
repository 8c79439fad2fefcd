//! A cell's coefficients as an array whose length is in its type.

use super::{TypedBlock, check_sizes};
use crate::{
    Result,
    basis::Node,
    error::check_length,
    field::{Block, Field},
    space::Space,
};
use generic_array::GenericArray;

impl<'a, B: TypedBlock<D>, const D: usize> Block<'a, B, D> {
    /// All coefficients, as an array whose length is in its type.
    pub fn as_array(&self) -> &'a GenericArray<f64, B::Len> {
        check_sizes::<B>();
        GenericArray::from_slice(self.as_slice())
    }
}

#[allow(clippy::type_complexity, reason = "an alias would hide what a caller gets")]
impl<B: TypedBlock<D>, const D: usize> Space<B, D> {
    /// Each cell with its block of `vector`, which holds coefficients of this space.
    pub fn blocks<'a>(
        &'a self,
        vector: &'a [f64],
    ) -> Result<impl ExactSizeIterator<Item = ([Node; D], &'a GenericArray<f64, B::Len>)>> {
        check_sizes::<B>();
        check_length("the vector", self.local_dofs(), vector.len())?;
        Ok(self.cells().zip(GenericArray::chunks_from_slice(vector).0))
    }

    /// The same, to write to.
    pub fn blocks_mut<'a>(
        &'a self,
        vector: &'a mut [f64],
    ) -> Result<impl ExactSizeIterator<Item = ([Node; D], &'a mut GenericArray<f64, B::Len>)>> {
        check_sizes::<B>();
        check_length("the vector", self.local_dofs(), vector.len())?;
        Ok(self.cells().zip(GenericArray::chunks_from_slice_mut(vector).0))
    }
}

impl<B: TypedBlock<D>, const D: usize> Field<B, D> {
    /// The field after `change` has been called with each cell and its coefficients. They are copied only if the field
    /// has clones.
    ///
    /// # Errors
    /// If a coefficient is then not finite.
    ///
    /// ```
    /// use hypercross::prelude::*;
    ///
    /// let u = Space::<Alpert<1>, 2>::sparse(0)?.project(&function!(|[x, y]| x + y))?;
    /// let mean = u.map_blocks(|_cell, block| block[1..].fill(0.0))?;
    /// assert!((mean.eval([0.1, 0.2])? - 1.0).abs() < 1e-14);
    /// # Ok::<(), hypercross::Error>(())
    /// ```
    pub fn map_blocks(
        self,
        mut change: impl FnMut([Node; D], &mut GenericArray<f64, B::Len>),
    ) -> Result<Self> {
        let space = self.space().clone();
        let mut coefficients = self.into_coefficients();
        space.blocks_mut(&mut coefficients)?.for_each(|(cell, block)| change(cell, block));
        Self::new(space, coefficients)
    }
}
