//! Unknowns that are solved for together, by their own equations.

use super::{assembly::Discrete, nullspace::Nullspace};
use crate::{
    Result,
    pde::settings::Amount,
    system::{Border, Layout},
};
use std::sync::Arc;

pub(crate) struct Group {
    /// Rising.
    pub(crate) unknowns: Vec<usize>,
    /// Of a vector that holds these alone.
    pub(crate) layout: Arc<Layout>,
    pub(super) nullspace: Nullspace,
}

impl Group {
    /// `mean` is for those without `dt` whose equations leave it open.
    pub(crate) fn new(discrete: &mut Discrete, unknowns: Vec<usize>, mean: Option<Amount>) -> Result<Self> {
        Ok(Self {
            layout: discrete.layout.of(&unknowns),
            nullspace: Nullspace::new(discrete, &unknowns, mean)?,
            unknowns,
        })
    }

    /// Whether the equations leave the mean of an unknown open.
    pub(crate) fn has_open_mean(&self) -> bool {
        !self.nullspace.is_empty()
    }

    /// What fixes those means.
    pub(crate) fn borders(&self) -> Vec<Border> {
        self.nullspace.borders()
    }

    /// The place of an unknown in the group.
    pub(super) fn place(&self, unknown: usize) -> Option<usize> {
        self.unknowns.iter().position(|&own| own == unknown)
    }

    /// Each unknown with its part of a vector.
    pub(crate) fn parts<'a>(&'a self, vector: &'a [f64]) -> impl Iterator<Item = (usize, &'a [f64])> {
        self.unknowns.iter().enumerate().map(|(place, &unknown)| (unknown, &vector[self.layout.range(place)]))
    }

    /// The vector with the `part` of each unknown.
    pub(crate) fn gather<'a>(&self, part: impl Fn(usize) -> &'a [f64]) -> Vec<f64> {
        self.unknowns.iter().map(|&unknown| part(unknown)).collect::<Vec<_>>().concat()
    }
}
