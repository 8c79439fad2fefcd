//! Refinement and coarsening of grids, cell by cell.

pub(crate) mod prelude {}
