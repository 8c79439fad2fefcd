//! Time-dependent problems, by the method of lines.
//!
//! `dynamics` turns the discrete equations into a system for the steppers of [`crate::time`], and `run` holds its state.

mod collisions;
mod contact;
mod dynamics;
mod fronts;
mod marching;
mod parabolic;
mod probes;
mod reactions;
mod resting;
mod revising;
mod roughness;
pub(super) mod run;
mod schedule;
mod state;
mod stepping;
