//! Refinement and coarsening of grids, cell by cell.
//!
//! [`Space::adapt`](crate::space::Space::adapt) and [`Problem::adapt`](crate::pde::Problem::adapt) give an
//! [`Adaptive`]. Each round sizes the cells by their hierarchical coefficients, keeps all but a tail that is
//! within the tolerance, and tries the children of those kept.

mod approximate;
mod data;
mod marks;
pub(crate) mod moving;
mod refine;
mod report;
mod samples;
mod settings;
mod sizes;

pub use crate::error::adapt::Stop;
pub use report::{Report, Round};
pub use settings::{Adaptive, Norm};

pub(crate) use data::Data;
pub(crate) use refine::{Adapted, refine};
pub(crate) use settings::Settings;

use approximate::project;
use marks::Marks;
use sizes::Sizes;

pub(crate) mod prelude {
    pub use super::Norm;
}
