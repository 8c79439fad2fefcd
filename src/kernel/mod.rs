//! The unidirectional apply: sums of Kronecker products, one axis at a time. It knows no family and no PDE.
//!
//! A [`Planner`] turns products into a [`Plan`], a list of sweeps between buffers. A sweep runs one circuit on
//! every fibre of one axis: it packs a tile of *lanes* (pairs of a fibre and a mode of the other axes) into rows,
//! runs the circuit's gates on whole rows in SIMD, and unpacks the results. Where blocks are large, a [`joint`] sweep
//! takes several axes at once.

mod across;
mod fusion;
mod gates;
mod halo;
mod interleaved;
mod joint;
mod machine;
mod moves;
mod plan;
mod planner;
mod pool;
mod prefetch;
mod shared;
mod simd;
mod sweep;
mod tape;
mod tiles;
mod transpose;
mod unpacked;

pub(crate) use plan::{Plan, Write};
pub(crate) use planner::{Parts, Planner};
pub(crate) use pool::Pool;
#[cfg(test)]
pub(crate) use {joint::joining_all, machine::Instructions};
