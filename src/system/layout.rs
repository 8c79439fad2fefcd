//! Where each unknown lies in a vector that holds them all.

use crate::{
    Result,
    error::check_length,
    operator::Constraints,
    ranks::Ranks,
    solve::vector::{norm, zeros},
    space::RawSpace,
};
use std::{ops::Range, sync::Arc};

/// The unknowns one after another, each with its own space. No other code computes their offsets.
///
/// An unknown on some of the axes is whole on every rank, even where the others are spread.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    slots: Vec<Slot>,
    ranks: Ranks,
}

#[derive(Clone, Debug)]
struct Slot {
    space: Arc<RawSpace>,
    constraints: Constraints,
    range: Range<usize>,
}

impl Layout {
    /// For unknowns in these spaces, with these entries fixed.
    pub(crate) fn new(unknowns: impl IntoIterator<Item = (Arc<RawSpace>, Constraints)>) -> Arc<Self> {
        let mut slots: Vec<Slot> = Vec::new();
        for (space, constraints) in unknowns {
            let start = slots.last().map_or(0, |slot| slot.range.end);
            slots.push(Slot { range: start..start + space.len(), space, constraints });
        }
        let widest = slots.iter().map(|slot| slot.space.ranks()).max_by_key(|ranks| ranks.count());
        Arc::new(Self { ranks: widest.cloned().unwrap_or_default(), slots })
    }

    /// The number of unknowns.
    pub(crate) fn count(&self) -> usize {
        self.slots.len()
    }

    /// The length of a vector on this rank.
    pub(crate) fn len(&self) -> usize {
        self.slots.last().map_or(0, |slot| slot.range.end)
    }

    /// The entries of a vector on all ranks together.
    pub(crate) fn dofs(&self) -> usize {
        self.slots.iter().map(|slot| slot.space.dofs()).sum()
    }

    pub(crate) fn ranks(&self) -> &Ranks {
        &self.ranks
    }

    pub(crate) fn space(&self, unknown: usize) -> &Arc<RawSpace> {
        &self.slots[unknown].space
    }

    pub(crate) fn constraints(&self, unknown: usize) -> &Constraints {
        &self.slots[unknown].constraints
    }

    /// The entries of an unknown in a vector.
    pub(crate) fn range(&self, unknown: usize) -> Range<usize> {
        self.slots[unknown].range.clone()
    }

    #[allow(dead_code)]
    pub(crate) fn zeros(&self) -> Vec<f64> {
        zeros(self.len())
    }

    /// The Euclidean norm of each unknown's part of `vector`.
    #[allow(dead_code)]
    pub(crate) fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.slots.iter().map(|slot| norm(&vector[slot.range.clone()], slot.space.ranks())).collect()
    }

    /// Clears the entries that boundary conditions fix.
    pub(crate) fn zero_fixed(&self, vector: &mut [f64]) -> Result<()> {
        check_length("the vector", self.len(), vector.len())?;
        self.slots.iter().try_for_each(|slot| slot.constraints.zero(&mut vector[slot.range.clone()]))
    }
}
