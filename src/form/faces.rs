//! Sets of faces of the box.

use super::{Checked, Value};
use crate::{basis::Side, function::FaceSet};
use std::ops::BitOr;

/// Faces of the box, for a condition or an integral. Join sets with `|`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Faces(Checked<FaceSet>);

impl Faces {
    /// Both faces of every axis that is not periodic.
    pub fn boundary() -> Self {
        Self(Ok(FaceSet::BOUNDARY))
    }

    /// The face at the lower end of an axis, given by its number or its coordinate.
    pub fn lower(axis: impl Into<Value>) -> Self {
        Self::one(&axis.into(), Side::Lower)
    }

    /// The face at the upper end of an axis.
    pub fn upper(axis: impl Into<Value>) -> Self {
        Self::one(&axis.into(), Side::Upper)
    }

    fn one(axis: &Value, side: Side) -> Self {
        Self(axis.axis().map(|axis| FaceSet::one(axis, side)))
    }

    pub(crate) fn set(self) -> Checked<FaceSet> {
        self.0
    }
}

impl BitOr for Faces {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0.and_then(|a| other.0.map(|b| a.union(b))))
    }
}
