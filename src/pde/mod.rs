//! Equations in strong form, and their discretisation.
//!
//! `pde!` declares a [`Problem`]. Its weak form follows from what the basis says of itself: a discontinuous one
//! gets interior penalty and upwind terms on its faces; a continuous one has none, and takes Dirichlet data
//! into its boundary functions.

mod adaptive;
mod advection;
mod blocks;
mod complex;
mod conditions;
mod declaration;
mod describe;
mod diffusion;
mod discrete;
mod equation;
mod evolve;
mod matching;
mod nonlinear;
mod nullspace;
mod options;
mod penalty;
mod problem;
mod steady;
mod strong;
mod unknowns;
mod well_posed;

pub use crate::system::Solver;
pub use declaration::Declaration;
pub use evolve::Evolution;
pub use options::Scheme;
pub use problem::Problem;
pub use unknowns::{Coupled, Single, Unknowns};

pub(crate) use evolve::{Autosave, Layout, Run};
pub(crate) use problem::Model;

pub(crate) mod prelude {
    pub use super::{Problem, Scheme, Solver};
    pub use crate::{form, function, pde};
}
