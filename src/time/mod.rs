//! Time steppers on slices.
//!
//! [`integrate`] carries a [`System`] over a span of time; a [`Stepper`] does so one step at a time.
//!
//! ```
//! use hypercross::time::{Options, integrate};
//!
//! let mut spring = |_t: f64, y: &[f64], rate: &mut [f64]| {
//!     rate.copy_from_slice(&[y[1], -y[0]]);
//!     Ok(())
//! };
//! let mut y = [0.0, 1.0];
//! integrate(&mut spring, &mut y, 0.0..2.0, &Options::default())?;
//! assert!((y[0] - 2.0_f64.sin()).abs() < 1e-7);
//! # Ok::<(), hypercross::Error>(())
//! ```

mod chebyshev;
mod coefficients;
mod control;
mod exponential;
mod leap;
mod memory;
mod method;
mod options;
mod runge_kutta;
mod stability;
mod stepper;
mod system;
mod tableau;
mod taylor;

pub use memory::{Memory, Report};
pub use method::Method;
pub use options::Options;
pub use stepper::{Stepper, integrate};
pub use system::{Linear, Stage, System};
pub use tableau::Tableau;

pub(crate) use exponential::{Parabola, Parabolic};
pub(crate) use leap::Prospect;
pub(crate) use stepper::repeat;
pub(crate) use system::Share;

pub(crate) mod prelude {
    pub use super::Method;
}
