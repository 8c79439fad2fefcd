//! A typed view of one cell's coefficients.

use crate::basis::{Basis, Node};
use std::{fmt, marker::PhantomData};

/// One cell of a field, and its coefficients: one for each product of one mode an axis.
pub struct Block<'a, B: Basis, const D: usize> {
    cell: [Node; D],
    /// Of each axis.
    modes: &'a [usize],
    coefficients: &'a [f64],
    basis: PhantomData<fn() -> B>,
}

impl<'a, B: Basis, const D: usize> Block<'a, B, D> {
    /// The number of coefficients. In a moment of a [`Mixed`](crate::basis::Mixed) field, whose axes are not the
    /// first ones, take the length of [`as_slice`](Self::as_slice).
    pub const LEN: usize = {
        let (mut length, mut axis) = (1, 0);
        while axis < D {
            length *= B::MODES_ON_AXES[axis];
            axis += 1;
        }
        length
    };

    pub(super) fn new(cell: [Node; D], modes: &'a [usize], coefficients: &'a [f64]) -> Self {
        Self { cell, modes, coefficients, basis: PhantomData }
    }

    /// The cell's node on each axis.
    pub fn cell(&self) -> [Node; D] {
        self.cell
    }

    /// The coefficient of the product of these modes, if each axis has its one.
    pub fn get(&self, modes: [usize; D]) -> Option<f64> {
        let mut axes = modes.iter().zip(self.modes);
        let index =
            axes.try_fold(0, |index, (&mode, &count)| (mode < count).then(|| index * count + mode))?;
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
