//! Preconditioners for operators on sparse grids. Any [`LinearMap`](crate::LinearMap) can serve as one.

mod model;
mod multigrid;
mod products;

pub use multigrid::{Multigrid, Subgrids};
pub use products::Preconditioner;
