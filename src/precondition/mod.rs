//! Preconditioners for operators on sparse grids. Any [`LinearMap`](crate::LinearMap) can serve as one.

mod model;
mod products;

pub use products::Preconditioner;
