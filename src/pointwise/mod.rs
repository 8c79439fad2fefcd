//! Terms that are no sums of Kronecker products: nonlinear ones, integrals, and couplings between different axes.
//!
//! All take one path: evaluate, pointwise, test. The unknowns are evaluated at nested points, the term is interpolated
//! from its values there, and the interpolant is integrated exactly against the test functions. The first and the last
//! step are sweeps of the kernel.
//!
//! Each function that is computed on the way is a *quantity*, and has a name like an unknown. A weak form is then linear
//! in the unknowns and the quantities, and is lowered like any other. The derivative of a pointwise step is symbolic, so
//! the Jacobian is exact.
//!
//! | file | job |
//! | --- | --- |
//! | `quantities` | Names the quantities of an expression, and says how each is computed. It knows no space. |
//! | `sites` | The points at which expressions are evaluated |
//! | `assembly` | The operators of the terms on one space |
//! | `evaluation` | The terms at given values of the unknowns, and their Jacobian |
//! | `spare` | The vectors that one evaluation leaves to the next |
//! | `collisions` | The invariants of a collision term, and what keeps it stable |
//! | `matrix` | Linear terms with integrals as a sparse matrix, for a coarse correction |
//! | `model` | Sums of Kronecker products near that Jacobian, for a preconditioner |

mod assembly;
mod collisions;
mod evaluation;
mod matrix;
mod model;
mod quantities;
mod sites;
mod spare;

pub(crate) use assembly::{Pointwise, Term};
pub(crate) use collisions::{Conserved, Invariants};
pub(crate) use evaluation::{Evaluation, Linearisation};
pub(crate) use quantities::{Place, Quantities, Sample, jets_of, on_face_alone};
