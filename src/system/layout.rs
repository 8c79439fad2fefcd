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

    /// The first entry of an unknown in a *gathered* vector, which holds the entries of all ranks.
    pub(super) fn gathered_start(&self, unknown: usize) -> usize {
        self.slots[..unknown].iter().map(|slot| slot.space.dofs()).sum()
    }

    /// The entries of an unknown in such a vector that are this rank's.
    pub(super) fn gathered_range(&self, unknown: usize) -> Range<usize> {
        let space = self.space(unknown);
        let start = self.gathered_start(unknown) + space.owned().start * space.block();
        start..start + space.len()
    }

    /// The layout of some of the unknowns alone.
    pub(crate) fn of(&self, unknowns: &[usize]) -> Arc<Self> {
        Self::new(
            unknowns.iter().map(|&unknown| (self.space(unknown).clone(), self.constraints(unknown).clone())),
        )
    }

    /// The entries of one layer in a state, which is such vectors one after another.
    pub(crate) fn layer(&self, layer: usize) -> Range<usize> {
        layer * self.len()..(layer + 1) * self.len()
    }

    /// The entries of an unknown in one layer of a state.
    pub(crate) fn in_layer(&self, layer: usize, unknown: usize) -> Range<usize> {
        let (start, range) = (self.layer(layer).start, self.range(unknown));
        start + range.start..start + range.end
    }

    /// The part of each unknown in each of the first `count` layers of `state`.
    pub(crate) fn layers<'a>(&'a self, state: &'a [f64], count: usize) -> impl Iterator<Item = &'a [f64]> {
        (0..count).flat_map(move |layer| {
            (0..self.count()).map(move |unknown| &state[self.in_layer(layer, unknown)])
        })
    }

    /// The part of each unknown in `vector`.
    pub(crate) fn parts_mut<'a>(&self, mut vector: &'a mut [f64]) -> impl Iterator<Item = &'a mut [f64]> {
        self.slots.iter().filter_map(move |slot| vector.split_off_mut(..slot.range.len()))
    }

    /// The same as vectors of their own. The first is not copied.
    pub(crate) fn split(&self, mut vector: Vec<f64>) -> Vec<Vec<f64>> {
        let mut parts: Vec<Vec<f64>> =
            self.slots.iter().skip(1).rev().map(|slot| vector.split_off(slot.range.start)).collect();
        vector.shrink_to_fit();
        parts.push(vector);
        parts.reverse();
        parts
    }

    pub(crate) fn zeros(&self) -> Vec<f64> {
        zeros(self.len())
    }

    /// The Euclidean norm of each unknown's part of `vector`.
    pub(crate) fn norms(&self, vector: &[f64]) -> Vec<f64> {
        self.slots.iter().map(|slot| norm(&vector[slot.range.clone()], slot.space.ranks())).collect()
    }

    /// Clears the entries that boundary conditions fix.
    pub(crate) fn zero_fixed(&self, vector: &mut [f64]) -> Result<()> {
        check_length("the vector", self.len(), vector.len())?;
        self.slots.iter().try_for_each(|slot| slot.constraints.zero(&mut vector[slot.range.clone()]))
    }
}
