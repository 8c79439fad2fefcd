//! One dimension: families of hierarchical functions, and the operators between them.
//!
//! A family is a type that implements [`Basis`]. It gives its functions and a few facts; every operator,
//! transform and solver is derived from those. A family with one function a degree implements [`Polynomials`], and
//! [`Mixed`] gives different axes different families.

mod alpert;
mod blocks;
mod check;
mod circuit;
mod dense;
mod downward;
mod elimination;
mod factor;
mod factor_parts;
mod family;
mod interpolation;
mod jumps;
mod lagrange;
mod legendre;
mod level_lu;
mod line;
mod mixed;
mod node;
mod panels;
mod partial_sums;
mod polynomials;
mod sign_monomial;
mod single_scale;
mod sparse;
mod spectral;
mod stage;
mod stencil;
mod tabulated;
mod traces;
mod weight;
mod weighted_wavelets;

pub use alpert::Alpert;
pub use check::check_basis;
pub use factor::{Factor, Trace};
pub use family::Basis;
pub use lagrange::{Hat, Lagrange};
pub use mixed::Mixed;
pub use node::{Node, Side};
pub use polynomials::{Hermite, Legendre, Normal, Polynomials};
pub use sign_monomial::SignMonomial;
pub use weight::Weight;

pub(crate) use blocks::load_vector;
pub(crate) use circuit::{Circuit, Slot, ZERO};
pub(crate) use dense::Dense;
pub(crate) use family::Family;
pub(crate) use interpolation::{dehierarchise, hierarchise, sample_at_sites};
pub(crate) use legendre::{MAX_GAUSS_POINTS, gauss, legendre};
pub(crate) use level_lu::LevelLu;
pub(crate) use line::Line;
pub(crate) use node::Interval;
pub(crate) use panels::Panels;
pub(crate) use single_scale::{Locality, SingleScale};
pub(crate) use sparse::{RowSum, Sparse};
pub(crate) use spectral::Spectral;
pub(crate) use stage::Stage;
pub(crate) use tabulated::Tabulated;
