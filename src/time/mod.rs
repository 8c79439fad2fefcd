//! Time steppers on slices.

pub(crate) mod prelude {}
