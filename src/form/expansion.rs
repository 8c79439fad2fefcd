//! The macros, and the inference of a declaration's dimension.
//!
//! An expansion uses the documented API, and from here only [`Dimension`]. This module is no public API: it may
//! change with the macros, whose version is pinned.

use super::{BilinearForm, Capture, LinearForm, NonlinearForm, Value};
use crate::function::Function;

pub use hypercross_macros::{form, function, pde};

/// Ties the dimension of a declaration to that of the functions that it applies to the position, so that either
/// can be inferred from the other.
#[derive(Clone, Copy, Debug)]
pub struct Dimension<const D: usize>;

impl<const D: usize> Dimension<D> {
    /// The declaration, now known to have this dimension.
    pub fn of<T: Fits<D>>(self, declared: T) -> T {
        declared
    }

    /// [`Value::capture`], for a value that has this dimension if it has any.
    pub fn capture<M: Fits<D>, T: Capture<M> + ?Sized>(self, name: &str, value: &T, x: &Value) -> Value {
        Value::capture(name, value, x)
    }
}

/// A declaration, or a marker of [`Capture`], that suits `D` dimensions.
#[diagnostic::on_unimplemented(
    message = "this function is not one of {D} coordinates",
    note = "apply it to chosen axes, as in `f(x[0], x[1])`"
)]
pub trait Fits<const D: usize> {}

impl<const D: usize> Fits<D> for Function<D> {}
impl<const D: usize> Fits<D> for BilinearForm<D> {}
impl<const D: usize> Fits<D> for LinearForm<D> {}
impl<const D: usize> Fits<D> for NonlinearForm<D> {}
impl<const D: usize> Fits<D> for Dimension<D> {}
impl<const D: usize> Fits<D> for () {}
impl<const D: usize, M: Fits<D>> Fits<D> for [M; 0] {}
impl<const D: usize, M: Fits<D>> Fits<D> for (M,) {}
impl<const D: usize, Arguments, Output> Fits<D> for (Arguments, Output) {}

/// Declares a [`Function`](crate::function::Function) of the position `x`, or of named coordinates.
///
/// Rust values in scope are captured, and the dimension is inferred from use. The words of the language are
/// the methods of [`Value`](crate::form::Value).
///
/// ```
/// use hypercross::prelude::*;
///
/// let m = [1, 0, 2];
/// let wave = function!(|x| cos(sum(|i| m[i] * x[i])));
/// assert_eq!(wave.eval([1.0, 5.0, 0.5])?, 2f64.cos());
///
/// let step = function!(|[x, y]| if x < 1 / 2 { y } else { 0 });
/// assert_eq!(step.eval([0.25, 3.0])?, 3.0);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[macro_export]
macro_rules! function {
    ($($declaration:tt)*) => {
        $crate::form::expansion::function!($crate $($declaration)*)
    };
}

/// Declares a [`BilinearForm`](crate::form::BilinearForm), with `|u, v, x|`, or a
/// [`LinearForm`](crate::form::LinearForm), with `|v, x|`.
///
/// A form is a sum of integrals over the `volume`, the `interior` faces, the `boundary`, or all `faces`.
///
/// ```
/// use hypercross::prelude::*;
///
/// let sigma = 10.0;
/// let sipg = form!(|u, v, x| {
///     volume(dot(grad(u), grad(v)))
///         + faces(sigma / h * dot(jump(u), jump(v)) - dot(avg(grad(u)), jump(v)) - dot(avg(grad(v)), jump(u)))
/// });
/// let space = Space::<Alpert<1>, 2>::sparse(3)?;
/// assert!(sipg.operator(&space)?.is_symmetric());
/// assert_eq!(form!(|v, x| volume(x[0] * v)).load_vector(&space)?.len(), space.dofs());
/// # Ok::<(), hypercross::Error>(())
/// ```
#[macro_export]
macro_rules! form {
    ($($declaration:tt)*) => {
        $crate::form::expansion::form!($crate $($declaration)*)
    };
}

/// Declares a [`NonlinearForm`](crate::form::NonlinearForm), with `|u, v, x|` and the words of `form!`. That type has an
/// example.
#[macro_export]
macro_rules! nonlinear_form {
    ($($declaration:tt)*) => {
        $crate::form::expansion::form!($crate nonlinear $($declaration)*)
    };
}

/// Declares a [`Problem`](crate::pde::Problem): equations in strong form, with their conditions.
///
/// The parameters are the unknown or an array of them, the position or an array of coordinates, and time. An
/// unknown may be complex, as in `psi: Complex`, or live on some of the axes, as in `phi(x)`. Beside the equations stand
/// the statements `on(faces, condition)`, `initial(..)` and `eigenvalue(e)`. `docs/language.md` lists every word.
///
/// ```
/// use hypercross::prelude::*;
///
/// let problem = pde!(|u, [x, y]| {
///     -div((1 + x) * grad(u)) == -1;
///     on(boundary, u == x + 2 * y);
///     on(upper(1), flux(u) == 2 * (1 + x));
/// });
/// let u = problem.solve(&Space::<Alpert<1>, 2>::sparse(2)?)?;
/// assert!((u.eval([0.5, 0.25])? - 1.0).abs() < 1e-10);
/// # Ok::<(), hypercross::Error>(())
/// ```
#[macro_export]
macro_rules! pde {
    ($($declaration:tt)*) => {
        $crate::form::expansion::pde!($crate $($declaration)*)
    };
}
