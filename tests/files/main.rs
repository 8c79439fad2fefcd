//! Saving, loading, exporting and drawing.

mod damage;
mod exports;
#[cfg(feature = "plot")]
mod pictures;
mod saving;
mod support;
