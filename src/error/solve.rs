//! Failures of solvers.

/// Why a solver failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {}
