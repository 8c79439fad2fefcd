//! The language of `function!`, `form!` and `pde!`, and weak forms for schemes of one's own.
//!
//! The macros expand to the methods of [`Value`], so whatever they do can be written by hand:
//!
//! ```
//! use hypercross::{form::BilinearForm, prelude::*};
//!
//! let declared = form!(|u, v, x| volume((1 + x[0]) * dot(grad(u), grad(v))));
//! let by_hand = BilinearForm::declare(|u, v, x| ((x.at(0) + 1) * u.grad(&x).dot(v.grad(&x))).volume());
//!
//! let space = Space::<Hat, 2>::sparse(3)?;
//! assert_eq!(declared.operator(&space)?.to_csr()?, by_hand.operator(&space)?.to_csr()?);
//! # Ok::<(), hypercross::Error>(())
//! ```

mod affine;
mod analysis;
mod calculus;
mod capture;
mod closure;
mod complex;
mod declare;
mod elementary;
#[doc(hidden)]
pub mod expansion;
mod faces;
mod lower;
mod mesh;
mod nonlinear;
mod tensor;
mod value;
mod weak;

pub use capture::Capture;
pub use complex::{conj, im, re};
pub use declare::{BilinearForm, LinearForm};
pub use faces::Faces;
pub use nonlinear::{Jacobian, NonlinearForm, Residual};
pub use value::Value;

pub(crate) use affine::{Affine, Block, Lowerings, Operand, Summand, value_at};
pub(crate) use analysis::{Analysis, ROUNDED_ZERO};
pub(crate) use declare::check_axes;
pub(crate) use lower::Lowering;
pub(crate) use mesh::{Face, Mesh, Region};
pub(crate) use value::Checked;
pub(crate) use weak::{Entry, WeakForm};
