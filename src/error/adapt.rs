//! Failures of adaptation.

/// Why adaptation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AdaptError {}
