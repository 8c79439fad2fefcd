//! A typed view of one cell's coefficients.

use crate::basis::{Basis, Node};
use std::{fmt, marker::PhantomData};

/// One cell of a field, and its `B::MODES.pow(D)` coefficients.
pub struct Block<'a, B: Basis, const D: usize> {
    cell: [Node; D],
    coefficients: &'a [f64],
    basis: PhantomData<fn() -> B>,
}

impl<'a, B: Basis, const D: usize> Block<'a, B, D> {
    /// The number of coefficients.
    pub const LEN: usize = B::MODES.pow(D as u32);

    pub(super) fn new((cell, coefficients): ([Node; D], &'a [f64])) -> Self {
        Self { cell, coefficients, basis: PhantomData }
    }

    /// The cell's node on each axis.
    pub fn cell(&self) -> [Node; D] {
        self.cell
    }

    /// The coefficient of the product of these modes, if each is below `B::MODES`.
    pub fn get(&self, modes: [usize; D]) -> Option<f64> {
        let index =
            modes.iter().try_fold(0, |index, &mode| (mode < B::MODES).then(|| index * B::MODES + mode))?;
        Some(self.coefficients[index])
    }

    /// All coefficients, with the mode of the last axis running fastest.
    pub fn as_slice(&self) -> &'a [f64] {
        self.coefficients
    }
}

impl<B: Basis, const D: usize> Clone for Block<'_, B, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<B: Basis, const D: usize> Copy for Block<'_, B, D> {}

impl<B: Basis, const D: usize> fmt::Debug for Block<'_, B, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Block").field("cell", &self.cell).field("coefficients", &self.coefficients).finish()
    }
}
