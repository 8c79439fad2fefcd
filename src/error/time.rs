//! Failures of time stepping.

/// Why time stepping failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {}
