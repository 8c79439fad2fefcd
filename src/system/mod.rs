//! Several unknown functions in one vector, and the linear systems on such vectors.
//!
//! Every linear solve of a declared problem goes through [`LinearSystem`]: a steady problem, a step of Newton's
//! method, an implicit stage and a shifted eigenproblem alike.

mod algebra;
mod blocks;
mod cost;
mod cycle;
mod factorised;
mod inverse;
mod layout;
mod matrix;
mod method;
mod solve;
mod solver;
mod units;

pub use solver::Solver;

pub(crate) use blocks::Blocks;
pub(crate) use layout::Layout;
pub(crate) use matrix::Border;
pub(crate) use solver::{LinearSystem, Policy};
