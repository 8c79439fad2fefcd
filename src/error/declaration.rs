//! Declarations that define no problem.

/// Why a declaration was refused.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {}
