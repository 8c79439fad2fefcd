//! Solvers, time steppers and time-dependent equations.

mod linear_solvers;
mod newton;
mod steppers;
