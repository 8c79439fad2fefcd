//! Failures to approximate a coefficient.

/// Why a coefficient could not be approximated.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ApproximationError {}
