//! Boxes, and the downward-closed sets of cells on them.
//!
//! A *cell* is one [`Node`](crate::basis::Node) for each axis. A grid holds, with each cell, the cells that
//! have its parent on one axis. A *fibre* is the set of cells that agree on all axes but one.

mod cells;
mod children;
mod clause;
mod domain;
mod fibres;
mod levels;
mod memory;
mod partition;
mod rule;

pub use domain::Domain;
pub use levels::Levels;

pub(crate) use cells::{Grid, padded};
pub(crate) use children::children;
pub(crate) use domain::Axis;
pub(crate) use fibres::{Bundle, Fibres};
pub(crate) use levels::LevelSet;
pub(crate) use memory::MemoryLimit;
