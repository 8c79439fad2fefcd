//! One dimension: families of hierarchical functions.

mod weight;

pub use weight::Weight;
