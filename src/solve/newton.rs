//! Jacobian-free Newton-Krylov with a line search.

use super::{
    Options, Report, Root, find_root, gmres,
    vector::{axpby, axpy, combine, norm, zeros},
};
use crate::{
    LinearMap, Result, Scalar,
    error::{check_finite, check_length},
    ranks::Ranks,
};
use std::cell::RefCell;

/// The function F(x) = L x + N(x) of which [`newton`] finds a root.
///
/// A closure `|x, output|` is one, with no linear part and no preconditioner.
pub trait NonlinearMap<T: Scalar = f64> {
    /// Overwrites `output` with N(x).
    fn apply(&self, x: &[T], output: &mut [T]) -> Result<()>;

    /// The linear part L. It is applied exactly, while N is differenced, which loses half the digits:
    /// an ill-conditioned operator belongs here.
    fn linear_part(&self) -> Option<&dyn LinearMap<T>> {
        None
    }

    /// An approximate inverse of the Jacobian of F.
    fn preconditioner(&self) -> Option<&dyn LinearMap<T>> {
        None
    }

    /// The processes over which the slices are spread.
    fn ranks(&self) -> Ranks {
        self.linear_part().map(|linear| linear.ranks()).unwrap_or_default()
    }
}

impl<T: Scalar, F: Fn(&[T], &mut [T]) -> Result<()>> NonlinearMap<T> for F {
    fn apply(&self, x: &[T], output: &mut [T]) -> Result<()> {
        self(x, output)
    }
}

/// Solves F(x) = 0 by Newton's method, from the `x` given.
///
/// Each step solves with the Jacobian by GMRES and differences of F, then is halved until the residual
/// falls; a point at which F fails or is not finite counts as no fall. The solve ends when the residual
/// has fallen by the tolerance and x has settled, or when a step changes x by less than the tolerance.
///
/// # Errors
/// [`SolveError::Newton`](crate::error::SolveError::Newton), with the best iterate left in `x`; or the failure of F at the start.
pub fn newton<T: Scalar>(function: &dyn NonlinearMap<T>, x: &mut [T], options: &Options) -> Result<Report> {
    check_length("the solution", function.linear_part().map_or(x.len(), |linear| linear.size()), x.len())?;
    find_root(&mut Differenced { function, nonlinear: zeros(x.len()) }, x, options)
}

/// Differences support no more digits than this in a step.
const LEAST_FORCING: f64 = 1e-5;

/// N(x). The method recovers from a failure, so all ranks must learn of one.
fn apply<T: Scalar>(function: &dyn NonlinearMap<T>, x: &[T], output: &mut [T]) -> Result<()> {
    function.ranks().agree(function.apply(x, output))
}

/// A function whose Jacobian is taken by differences.
struct Differenced<'a, T: Scalar> {
    function: &'a dyn NonlinearMap<T>,
    /// N where it was last evaluated.
    nonlinear: Vec<T>,
}

/// A point, and N there.
#[derive(Clone, Copy)]
struct Point<'a, T> {
    x: &'a [T],
    nonlinear: &'a [T],
}

impl<T: Scalar> Root<T> for Differenced<'_, T> {
    fn ranks(&self) -> Ranks {
        self.function.ranks()
    }

    fn residual(&mut self, x: &[T], residual: &mut [T]) -> Result<()> {
        apply(self.function, x, &mut self.nonlinear)?;
        match self.function.linear_part() {
            Some(linear) => linear.apply(x, residual)?,
            None => residual.fill(T::zero()),
        }
        axpy(1.0, &self.nonlinear, residual);
        Ok(())
    }

    fn correction(&mut self, x: &[T], residual: &[T], options: &Options, step: &mut [T]) -> Result<Report> {
        let (function, point) = (self.function, Point { x, nonlinear: &self.nonlinear });
        let jacobian = Jacobian {
            function,
            point,
            size: difference_scale(function, point),
            shifted: zeros(x.len()).into(),
        };
        gmres(&jacobian, function.preconditioner(), residual, step, options)
    }

    fn least_forcing(&self) -> f64 {
        LEAST_FORCING.max(10.0 * T::epsilon().widen().sqrt())
    }
}

/// The size of x, raised if x is so near zero that shifts in proportion to it would drown in the
/// rounding of N.
fn difference_scale<T: Scalar>(function: &dyn NonlinearMap<T>, point: Point<'_, T>) -> f64 {
    let (ranks, epsilon) = (function.ranks(), T::epsilon().widen());
    let size = norm(point.x, &ranks);
    if size == 0.0 || size >= 1.0 {
        return size.max(1.0);
    }
    let (mut shifted, mut image) = (zeros(point.x.len()), zeros(point.x.len()));
    combine(&[(1.0 + epsilon.sqrt(), point.x)], &mut shifted);
    if apply(function, &shifted, &mut image).is_err() {
        return size;
    }
    axpy(-1.0, point.nonlinear, &mut image);
    let drowned = norm(&image, &ranks) < epsilon.powf(0.75) * norm(point.nonlinear, &ranks);
    if drowned { 1.0 } else { size }
}

/// J v = L v + (N(x + δv) − N(x)) / δ.
struct Jacobian<'a, T: Scalar> {
    function: &'a dyn NonlinearMap<T>,
    point: Point<'a, T>,
    /// ‖δv‖ / √ε.
    size: f64,
    shifted: RefCell<Vec<T>>,
}

impl<T: Scalar> Jacobian<'_, T> {
    fn difference(&self, v: &[T], delta: f64, output: &mut [T]) -> Result<()> {
        let mut shifted = self.shifted.borrow_mut();
        combine(&[(1.0, self.point.x), (delta, v)], &mut shifted);
        apply(self.function, &shifted, output)?;
        axpy(-1.0, self.point.nonlinear, output);
        check_finite("the nonlinear residual", norm(output, &self.ranks()))?;
        match self.function.linear_part() {
            Some(linear) => linear.apply(v, &mut shifted)?,
            None => shifted.fill(T::zero()),
        }
        axpby(1.0, &shifted, 1.0 / delta, output);
        Ok(())
    }
}

impl<T: Scalar> LinearMap<T> for Jacobian<'_, T> {
    fn size(&self) -> usize {
        self.point.x.len()
    }

    fn apply(&self, v: &[T], output: &mut [T]) -> Result<()> {
        let length = norm(v, &self.ranks());
        if length == 0.0 {
            output.fill(T::zero());
            return Ok(());
        }
        let delta = T::epsilon().widen().sqrt() * self.size / length;
        // At the edge of the domain of N, one side may still lie within it.
        self.difference(v, delta, output).or_else(|_| self.difference(v, -delta, output))
    }

    fn ranks(&self) -> Ranks {
        self.function.ranks()
    }
}
