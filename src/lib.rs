//! PDEs in up to ten dimensions on sparse grids.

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
mod linear;
mod lowrank;
pub mod operator;
pub mod pde;
pub mod precondition;
pub mod progress;
pub mod ranks;
mod scalar;
pub mod solve;
pub mod space;
pub mod time;

pub use error::{Error, Result};
pub use linear::LinearMap;
pub use scalar::Scalar;

/// The highest dimension of a space.
pub const MAX_DIM: usize = 10;

/// What nearly every program needs.
pub mod prelude {
    pub use crate::{
        basis::{Alpert, Basis, Hat, Lagrange},
        field::Field,
        function::Function,
        grid::{Domain, Levels},
        operator::Operator,
        space::Space,
    };

    pub use crate::adapt::prelude::*;
    pub use crate::pde::prelude::*;
    pub use crate::time::prelude::*;
}
