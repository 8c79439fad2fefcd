//! Saving, loading, exporting and drawing.

mod damage;
mod exports;
mod numpy;
#[cfg(feature = "plot")]
mod pictures;
mod saving;
mod support;
