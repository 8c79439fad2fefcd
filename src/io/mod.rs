//! Files and pictures.
//!
//! - [`Field::save`](crate::field::Field::save) and [`load`](crate::field::Field::load) keep a field exactly.
//! - A [`Slice`] holds its values on a line, plane or box, for ParaView, NumPy or a spreadsheet.
//! - [`save_matrix`] writes Matrix Market.
//! - With the feature `plot`, `Plot` draws PNG and SVG pictures.
//!
//! Every file is written under a temporary name and then renamed, so an earlier one survives any failure.

mod checkpoint;
mod complex;
mod export;
mod field;
mod npy;
mod npz;
mod output;
#[cfg(feature = "plot")]
mod plot;
mod slice;
mod text;

pub use export::save_matrix;
#[cfg(feature = "plot")]
pub use plot::Plot;
pub use slice::Slice;
