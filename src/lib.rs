//! PDEs in up to ten dimensions on sparse grids.
//!
//! Declare a problem with [`pde!`], choose a [`Space`](space::Space), and solve or evolve it into a
//! [`Field`](field::Field). [`form!`] and [`Operator`](operator::Operator) build schemes of one's own. The manual
//! is in the `docs` folder of this package.
//!
//! The work runs on rayon's global pool, so configure that before the first call. A forked child has none of those
//! threads, and cannot solve.
//!
//! ```
//! use hypercross::prelude::*;
//!
//! let problem = pde!(|u, [x, y]| {
//!     laplace(u) == 0;
//!     on(boundary, u == 1 + x + 2 * y);
//! });
//! let u = problem.solve(&Space::<Hat, 2>::sparse(4)?)?;
//! assert!((u.eval([0.5, 0.25])? - 2.0).abs() < 1e-10);
//! # Ok::<(), hypercross::Error>(())
//! ```

extern crate self as hypercross;

pub mod adapt;
pub mod basis;
pub mod error;
pub mod field;
pub mod form;
pub mod function;
pub mod grid;
pub mod io;
mod kernel;
pub mod kinetic;
mod linear;
mod lowrank;
mod memory;
pub mod operator;
pub mod pde;
mod pointwise;
pub mod precondition;
pub mod progress;
pub mod ranks;
mod scalar;
pub mod solve;
pub mod space;
mod system;
mod threads;
pub mod time;
pub mod typed;

pub use error::{Error, Result};
pub use linear::LinearMap;
pub use scalar::Scalar;
/// A complex number. A declaration captures one like any other number.
pub type Complex = num_complex::Complex<f64>;
/// The crates whose types are in the API, in the versions that this one uses.
pub use {approx, generic_array, generic_array::typenum, num_complex, num_traits, sprs};

/// The highest dimension of a space.
pub const MAX_DIM: usize = 10;

/// What nearly every program needs.
pub mod prelude {
    pub use crate::{
        basis::{Alpert, Basis, Hat, Lagrange},
        field::Field,
        form::{conj, im, re},
        function::Function,
        grid::{Domain, Levels},
        operator::Operator,
        ranks::Ranks,
        space::Space,
        sprs,
    };

    pub use crate::adapt::prelude::*;
    pub use crate::pde::prelude::*;
    pub use crate::time::prelude::*;
}

/// The manual's code runs with the doctests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/tutorial.md")]
    struct Tutorial;
    #[doc = include_str!("../docs/bases.md")]
    struct Bases;
    #[doc = include_str!("../docs/language.md")]
    struct Language;
    #[doc = include_str!("../docs/schemes.md")]
    struct Schemes;
    #[doc = include_str!("../docs/solvers.md")]
    struct Solvers;
    #[doc = include_str!("../docs/time.md")]
    struct Time;
    #[doc = include_str!("../docs/nonlinear.md")]
    struct Nonlinear;
    #[doc = include_str!("../docs/spectra.md")]
    struct Spectra;
    #[doc = include_str!("../docs/control.md")]
    struct Control;
    #[doc = include_str!("../docs/adaptivity.md")]
    struct Adaptivity;
    #[cfg(feature = "mpi")]
    #[doc = include_str!("../docs/clusters.md")]
    struct Clusters;
    #[doc = include_str!("../docs/gallery.md")]
    struct Gallery;
    #[cfg(feature = "plot")]
    #[doc = include_str!("../docs/files.md")]
    struct Files;
}
