//! Preconditioners for operators on sparse grids. Any [`LinearMap`](crate::LinearMap) can serve as one.

mod cover;
mod fit;
mod model;
mod multigrid;
mod products;
mod restricted;

pub use multigrid::{Multigrid, Subgrids};
pub use products::Preconditioner;

pub(crate) use cover::{Subgrid, combination};
pub(crate) use restricted::{Kronecker, ProductBasis, Restrictor, append_rows};
