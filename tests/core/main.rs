//! Bases, grids, fields, operators and preconditioners, through the public API and without the macros.

mod bases;
mod fields;
mod grids;
mod hosts;
mod multigrid;
mod operators;
mod papers;
mod polynomials;
mod preconditioners;
mod rank;
mod schemes;
mod traits;
mod typed;
