//! A weak form on one space: its operators, and the equations that are solved with them.

pub(super) mod assembly;
pub(super) mod balance;
mod describe;
pub(super) mod group;
mod guards;
mod lift;
mod low_moments;
mod newton;
mod nullspace;
mod relaxation;
pub(super) mod solve;
mod start;
mod systems;
mod terms;
