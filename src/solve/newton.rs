//! Jacobian-free Newton-Krylov with a line search.

use super::{
    Options, Report, gmres,
    vector::{axpby, axpy, combine, copy, norm, zeros},
};
use crate::{
    Error, LinearMap, Result, Scalar,
    error::{SolveError, check_finite, check_length},
    progress::{Event, Watch},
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
/// [`SolveError::Newton`], with the best iterate left in `x`; or the failure of F at the start.
pub fn newton<T: Scalar>(function: &dyn NonlinearMap<T>, x: &mut [T], options: &Options) -> Result<Report> {
    options.check()?;
    check_length("the solution", function.linear_part().map_or(x.len(), |linear| linear.size()), x.len())?;
    options.watch.finish(function.ranks().iterate(x, |x| iterate(function, x, options)))
}

/// N(x). The method recovers from a failure, so all ranks must learn of one.
fn apply<T: Scalar>(function: &dyn NonlinearMap<T>, x: &[T], output: &mut [T]) -> Result<()> {
    function.ranks().agree(function.apply(x, output))
}

/// A point with its residual.
struct Point<T> {
    x: Vec<T>,
    /// N(x).
    nonlinear: Vec<T>,
    /// F(x).
    residual: Vec<T>,
    residual_norm: f64,
}

impl<T: Scalar> Point<T> {
    fn new(function: &dyn NonlinearMap<T>, x: Vec<T>) -> Result<Self> {
        let (mut nonlinear, mut residual) = (zeros(x.len()), zeros(x.len()));
        apply(function, &x, &mut nonlinear)?;
        if let Some(linear) = function.linear_part() {
            linear.apply(&x, &mut residual)?;
        }
        axpy(1.0, &nonlinear, &mut residual);
        let residual_norm = check_finite("the nonlinear residual", norm(&residual, &function.ranks()))?;
        Ok(Self { x, nonlinear, residual, residual_norm })
    }
}

fn iterate<T: Scalar>(function: &dyn NonlinearMap<T>, x: &mut [T], options: &Options) -> Result<Report> {
    let (ranks, tolerance, epsilon) = (function.ranks(), options.tolerance, T::epsilon().widen());
    let mut point = Point::new(function, x.to_vec())?;
    let (first_residual, first_size) = (point.residual_norm, norm(x, &ranks));
    let mut report = Report { residual: f64::from(u8::from(first_residual > 0.0)), ..Report::default() };
    while point.residual_norm > 0.0 {
        let fail = |cause: String| SolveError::Newton {
            steps: report.newton_steps,
            residual: report.residual,
            cause,
        };
        if report.newton_steps >= options.max_iterations.unwrap_or(50) {
            return Err(fail("it reached `max_iterations`".into()).into());
        }
        // Differences support no more digits than this, and the last step needs fewer.
        let forcing = (0.1 * tolerance / report.residual).clamp(1e-5_f64.max(10.0 * epsilon.sqrt()), 1e-2);
        let (step, linear) = newton_step(function, &point, options.clone().tolerance(forcing))?;
        // A root at zero is measured against the start.
        let size = norm(&point.x, &ranks).max(tolerance * first_size);
        let change = if linear.residual <= 0.5 { norm(&step, &ranks) / size } else { f64::INFINITY };
        let before = point.residual_norm;
        let is_noise = change <= tolerance.max(epsilon.sqrt());
        match line_search(function, &point, &step, if is_noise { 0 } else { 30 })? {
            Ok(next) => point = next,
            Err(_) if is_noise => {}
            Err(cause) => return Err(fail(cause).into()),
        }
        copy(&point.x, x);
        report.iterations += linear.iterations;
        report.newton_steps += 1;
        report.residual = point.residual_norm / first_residual;
        let event = Event::Iteration { iteration: report.newton_steps, residual: report.residual, tolerance };
        options.watch.notify(event, &ranks)?;

        let fall = point.residual_norm / before;
        let settled = report.residual <= tolerance && change * fall <= 100.0 * tolerance;
        if settled || change <= tolerance || (is_noise && fall > 0.5) {
            report.limited_by_rounding = report.residual > tolerance && change > tolerance;
            break;
        }
    }
    Ok(report)
}

/// Solves J d = F as far as GMRES gets: an inexact direction still descends.
fn newton_step<T: Scalar>(
    function: &dyn NonlinearMap<T>,
    point: &Point<T>,
    options: Options,
) -> Result<(Vec<T>, Report)> {
    let size = difference_scale(function, point);
    let jacobian = Jacobian { function, point, size, shifted: zeros(point.x.len()).into() };
    let options = Options { watch: Watch::default(), max_iterations: Some(1000), ..options };
    let mut step = zeros(point.x.len());
    match gmres(&jacobian, function.preconditioner(), &point.residual, &mut step, &options) {
        Err(Error::Solve(SolveError::NotConverged { iterations, residual, .. })) => {
            Ok((step, Report { iterations, residual, ..Report::default() }))
        }
        outcome => Ok((step, outcome?)),
    }
}

/// The size of x, raised if x is so near zero that shifts in proportion to it would drown in the
/// rounding of N.
fn difference_scale<T: Scalar>(function: &dyn NonlinearMap<T>, point: &Point<T>) -> f64 {
    let (ranks, epsilon) = (function.ranks(), T::epsilon().widen());
    let size = norm(&point.x, &ranks);
    if size == 0.0 || size >= 1.0 {
        return size.max(1.0);
    }
    let (mut shifted, mut image) = (zeros(point.x.len()), zeros(point.x.len()));
    combine(&[(1.0 + epsilon.sqrt(), &point.x)], &mut shifted);
    if apply(function, &shifted, &mut image).is_err() {
        return size;
    }
    axpy(-1.0, &point.nonlinear, &mut image);
    let drowned = norm(&image, &ranks) < epsilon.powf(0.75) * norm(&point.nonlinear, &ranks);
    if drowned { 1.0 } else { size }
}

/// The first of x − d, x − d/2, … at which the residual falls, or why there is none.
fn line_search<T: Scalar>(
    function: &dyn NonlinearMap<T>,
    point: &Point<T>,
    step: &[T],
    halvings: i32,
) -> Result<Result<Point<T>, String>> {
    let mut cause = "no step along its direction lowers the residual".to_string();
    for length in (0..=halvings).map(|halving| 0.5_f64.powi(halving)) {
        let mut x = zeros(step.len());
        combine(&[(1.0, &point.x), (-length, step)], &mut x);
        match Point::new(function, x) {
            Ok(next) if next.residual_norm < (1.0 - 1e-4 * length) * point.residual_norm => {
                return Ok(Ok(next));
            }
            Ok(_) => {}
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => cause = format!("its steps leave the domain of the function ({error})"),
        }
    }
    Ok(Err(cause))
}

/// J v = L v + (N(x + δv) − N(x)) / δ.
struct Jacobian<'a, T: Scalar> {
    function: &'a dyn NonlinearMap<T>,
    point: &'a Point<T>,
    /// ‖δv‖ / √ε.
    size: f64,
    shifted: RefCell<Vec<T>>,
}

impl<T: Scalar> Jacobian<'_, T> {
    fn difference(&self, v: &[T], delta: f64, output: &mut [T]) -> Result<()> {
        let mut shifted = self.shifted.borrow_mut();
        combine(&[(1.0, &self.point.x), (delta, v)], &mut shifted);
        apply(self.function, &shifted, output)?;
        axpy(-1.0, &self.point.nonlinear, output);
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
