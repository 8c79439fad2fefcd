//! Equations in strong form, and their discretisation.
//!
//! `pde!` declares a [`Problem`]. Its weak form follows from what the basis says of itself: a discontinuous one
//! gets interior penalty and upwind terms on its faces; a continuous one has none, and takes Dirichlet data
//! into its boundary functions.

mod adaptive;
mod complex;
mod declaration;
mod discrete;
mod eigen;
mod evolution;
mod evolve;
mod model;
mod obstacle;
mod options;
mod problem;
mod running;
mod settings;
mod steady;
mod strong;
mod subject;
mod unknowns;
mod weak;

pub use crate::system::Solver;
pub use declaration::Declaration;
pub use eigen::Eigenpair;
pub use evolution::Evolution;
pub use problem::Problem;
pub use settings::Scheme;
pub use unknowns::{Coupled, Single, Unknowns};

pub(crate) use evolve::run::Run;
pub(crate) use model::Model;
pub(crate) use running::{Autosave, Meaning, Snapshot};

pub(crate) mod prelude {
    pub use super::{Problem, Scheme, Solver};
    pub use crate::{form, function, nonlinear_form, pde};
}
