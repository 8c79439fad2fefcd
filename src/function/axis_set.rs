//! Sets of axes: those of an integral, and those on which an unknown lives.

use crate::MAX_DIM;
use std::fmt;

/// A set of axes, each below [`MAX_DIM`].
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct AxisSet(u16);

impl AxisSet {
    /// The axes of a space of `dim` dimensions.
    pub(crate) fn all(dim: usize) -> Self {
        (0..dim.min(MAX_DIM)).collect()
    }

    pub(crate) fn contains(self, axis: usize) -> bool {
        axis < MAX_DIM && self.0 & (1 << axis) != 0
    }

    /// The axes, rising.
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> + Clone {
        // A filter on 0..MAX_DIM is unrolled into a path for each subset, which overflows the optimiser's stack.
        let rests = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        rests.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(crate) fn is_subset(self, other: Self) -> bool {
        self.without(other).is_empty()
    }
}

impl FromIterator<usize> for AxisSet {
    fn from_iter<I: IntoIterator<Item = usize>>(axes: I) -> Self {
        Self(axes.into_iter().fold(0, |bits, axis| bits | 1 << axis))
    }
}

impl fmt::Debug for AxisSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
