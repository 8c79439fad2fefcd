//! Linear and nonlinear solvers on slices.
//!
//! The iterative solvers take a [`LinearMap`](crate::LinearMap), start from the `x` given, and return
//! only a solution whose residual they have recomputed from the equation.
//!
//! ```
//! use hypercross::solve::{self, Options};
//!
//! let a = sprs::CsMat::new((2, 2), vec![0, 2, 4], vec![0, 1, 0, 1], vec![2.0, -1.0, -1.0, 2.0]);
//! let mut x = [0.0_f64; 2];
//! let report = solve::cg(&a, None, &[1.0, 1.0], &mut x, &Options::default().tolerance(1e-12))?;
//! assert!((x[0] - 1.0).abs() < 1e-12 && report.iterations == 1);
//! # Ok::<(), hypercross::Error>(())
//! ```

mod cg;
mod direct;
pub(crate) mod eigen;
mod equation;
mod gmres;
pub(crate) mod lu;
mod newton;
mod options;
mod root;
mod spectrum;
mod stationary;
pub(crate) mod vector;

pub use cg::cg;
pub use direct::Direct;
pub use gmres::gmres;
pub use newton::{NonlinearMap, newton};
pub(crate) use options::Patience;
pub use options::{Options, Report};
pub(crate) use root::{Root, find_root};
pub use spectrum::spectral_radius;
pub(crate) use spectrum::{Apply, growth_rate};
pub use stationary::stationary;

/// The iterations that a linear solve may take, unless its options say otherwise.
pub(crate) const MAX_ITERATIONS: usize = 10_000;
