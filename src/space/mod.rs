//! Basis, grid and domain together.
