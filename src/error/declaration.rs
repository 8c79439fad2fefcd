//! Declarations that define no problem.

/// Why a declaration was refused.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {
    /// An expression has no meaning: its shapes do not fit, an index is out of range, or a word is out of place.
    #[error("{0}")]
    Malformed(String),
}
