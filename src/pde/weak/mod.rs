//! From a strong form to a weak one, by what the basis says of itself. All of it is symbolic.

mod advection;
mod build;
mod capturing;
mod collisions;
mod diffusion;
pub(super) mod formulation;
mod hamiltonian;
mod higher;
mod lifted;
mod limiter;
mod nonlinear;
mod penalty;
mod penalty_check;
mod row;
mod sensors;
mod transmission;
mod wave_guards;
