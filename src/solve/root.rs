//! Newton's method with a line search, on whatever can solve with its own Jacobian.

use super::{
    Options, Report,
    vector::{combine, copy, norm, zeros},
};
use crate::{
    Error, Result, Scalar,
    error::{SolveError, check_finite},
    progress::{Event, Watch},
    ranks::Ranks,
};

/// The steps after which the method gives up, unless its options say otherwise, and the iterations of each.
const MAX_STEPS: usize = 50;
const MAX_LINEAR_ITERATIONS: usize = 1000;
/// The relative residual of the first linear solve, and the most of any. Later ones follow the residual, which keeps the
/// convergence quadratic.
const FIRST_FORCING: f64 = 1e-5;
const MOST_FORCING: f64 = 1e-2;
/// How often a step is halved, and the share of the promised fall of the residual that it must reach.
const MOST_HALVINGS: i32 = 30;
const SUFFICIENT_FALL: f64 = 1e-4;
/// With the residual within the tolerance, the next step may be expected to be this many times the tolerance.
const SETTLED: f64 = 100.0;
/// After a step above this share of x, the fall of the residual does not foretell the next. It may be that of one huge term.
const LOCAL: f64 = 0.1;
/// From a warm start, a local step that is below this share of the last is taken whole, even if the residual rises. A fast
/// reaction turns the least curvature into a huge residual, which the next step removes.
const CONTRACTION: f64 = 0.25;
/// Small steps are no sign of a root if x has changed by its own size, and this share of the residual is left.
const UNSOLVED: f64 = 0.1;
/// A step that leaves more than this share of the residual has stalled.
const STALLED: f64 = 0.5;
/// A root is then sought within so many such steps, or so many times the rounding of x if that is further.
const REACH: (f64, f64) = (16.0, 1e3);

/// An equation F(x) = 0.
pub(crate) trait Root<T: Scalar> {
    fn ranks(&self) -> Ranks;

    /// Overwrites `residual` with F(x).
    fn residual(&mut self, x: &[T], residual: &mut [T]) -> Result<()>;

    /// Solves F′(x) `step` = `residual` from zero, at the `x` of the last residual. It may change the norms below.
    fn correction(&mut self, x: &[T], residual: &[T], options: &Options, step: &mut [T]) -> Result<Report>;

    /// The least relative residual that is worth asking of a correction.
    fn least_forcing(&self) -> f64;

    fn residual_norm(&self, residual: &[T]) -> f64 {
        norm(residual, &self.ranks())
    }

    fn step_norm(&self, step: &[T]) -> f64 {
        norm(step, &self.ranks())
    }

    /// What a step from `x` is measured against.
    fn solution_norm(&self, x: &[T]) -> f64 {
        self.step_norm(x)
    }

    /// Whether the start is so near the root that its residual is no measure, and the steps alone tell when to stop.
    fn is_warm(&self) -> bool {
        false
    }
}

/// Solves from the `x` given, and leaves the best iterate there.
pub(crate) fn find_root<T: Scalar>(
    problem: &mut dyn Root<T>,
    x: &mut [T],
    options: &Options,
) -> Result<Report> {
    options.check()?;
    options.watch.finish(problem.ranks().iterate(x, |x| iterate(problem, x, options)))
}

/// The norm of F(x), which is left in `residual`.
fn evaluate<T: Scalar>(problem: &mut dyn Root<T>, x: &[T], residual: &mut [T]) -> Result<f64> {
    problem.residual(x, residual)?;
    check_finite("the nonlinear residual", problem.residual_norm(residual))
}

fn iterate<T: Scalar>(problem: &mut dyn Root<T>, x: &mut [T], options: &Options) -> Result<Report> {
    let (tolerance, epsilon) = (options.tolerance, T::epsilon().widen());
    let (first, mut residual) = (x.to_vec(), zeros(x.len()));
    let mut report =
        Report { residual: f64::from(evaluate(problem, x, &mut residual)? > 0.0), ..Report::default() };
    // What is left to do: the relative residual, or from a warm start the relative error.
    let mut left = 1.0f64;
    // The relative size of the last step, and whether the residual rose in it.
    let (mut last_change, mut has_risen) = (f64::INFINITY, false);
    while report.residual > 0.0 {
        if report.newton_steps >= options.max_iterations.unwrap_or(MAX_STEPS) {
            return Err(failure(&report, "it reached `max_iterations`"));
        }
        let forcing = (0.1 * tolerance / left)
            .max(report.residual.min(FIRST_FORCING))
            .clamp(problem.least_forcing(), MOST_FORCING);
        let linear = Options {
            watch: Watch::default(),
            max_iterations: Some(MAX_LINEAR_ITERATIONS),
            ..options.clone()
        }
        .tolerance(forcing);
        let mut step = zeros(x.len());
        let linear = match problem.correction(x, &residual, &linear, &mut step) {
            // An inexact direction still descends.
            Err(Error::Solve(SolveError::NotConverged { iterations, residual, .. })) => {
                Report { iterations, residual, ..Report::default() }
            }
            Err(Error::Solve(error)) => {
                return Err(failure(&report, format!("its Jacobian cannot be solved with ({error})")));
            }
            linear => linear?,
        };
        // A root at zero is measured against the start.
        let size = problem.solution_norm(x).max(tolerance * problem.solution_norm(&first));
        let change = if linear.residual <= 0.5 { problem.step_norm(&step) / size } else { f64::INFINITY };
        let is_noise = change <= tolerance.max(epsilon.sqrt());
        let is_trusted = problem.is_warm() && !is_noise && change <= LOCAL.min(CONTRACTION * last_change);
        let halvings = if is_noise { 0 } else { MOST_HALVINGS };
        let (fall, is_whole) = match line_search(problem, x, &mut residual, &step, halvings, is_trusted)? {
            Ok(outcome) => outcome,
            Err(_) if is_noise => (1.0, true),
            Err(cause) => return Err(failure(&report, cause)),
        };
        report.iterations += linear.iterations;
        report.newton_steps += 1;
        report.residual *= fall;
        let event = Event::Iteration { iteration: report.newton_steps, residual: report.residual, tolerance };
        options.watch.notify(event, &problem.ranks())?;

        let contraction = if has_risen { fall.max(change / last_change) } else { fall.min(1.0) };
        let next_change = if is_whole && change <= LOCAL { change * contraction } else { change };
        (last_change, has_risen) = (change, fall > 1.0);
        left = if problem.is_warm() { next_change.min(1.0) } else { report.residual };
        let settled = left <= tolerance && next_change <= SETTLED * tolerance;
        if !(settled || change <= tolerance || (is_noise && fall > STALLED)) {
            continue;
        }
        let has_run_off = |problem: &dyn Root<T>| {
            let mut moved = zeros(x.len());
            combine(&[(1.0, x), (-1.0, &first)], &mut moved);
            problem.step_norm(&moved) > 0.5 * problem.solution_norm(x)
        };
        if report.residual > UNSOLVED.max(SETTLED * tolerance) && has_run_off(problem) {
            return Err(failure(&report, "it has run so far that its steps are lost in rounding"));
        }
        let reach = REACH.0.max(REACH.1 * epsilon / change.max(epsilon * epsilon));
        if fall > STALLED
            && report.residual > tolerance
            && let Some(fall) = leave_cusp(problem, x, &mut residual, (reach, &step))?
        {
            report.residual *= fall;
            continue;
        }
        report.limited_by_rounding = !settled && report.residual > tolerance && change > tolerance;
        break;
    }
    Ok(report)
}

fn failure(report: &Report, cause: impl Into<String>) -> Error {
    SolveError::Newton { steps: report.newton_steps, residual: report.residual, cause: cause.into() }.into()
}

/// Moves `x` on by `reach` times the `step`, if that changes its `residual` by less than its own size. Returns the share of the
/// residual that is then left.
///
/// A tiny step that gains nothing means either that the residual is rounding noise, or that the slope is nearly infinite, as
/// that of √u is near 0. Only at a root does the slope hold over many steps, or the domain end within them.
fn leave_cusp<T: Scalar>(
    problem: &mut dyn Root<T>,
    x: &mut [T],
    residual: &mut Vec<T>,
    (reach, step): (f64, &[T]),
) -> Result<Option<f64>> {
    let [mut next, mut next_residual, mut change] = [(); 3].map(|()| zeros(x.len()));
    combine(&[(1.0, x), (-reach, step)], &mut next);
    let (before, after) = match evaluate(problem, &next, &mut next_residual) {
        Ok(after) => (problem.residual_norm(residual), after),
        Err(Error::Cancelled) => return Err(Error::Cancelled),
        Err(_) => return Ok(None),
    };
    combine(&[(1.0, &next_residual), (-1.0, residual)], &mut change);
    if problem.residual_norm(&change) >= before {
        return Ok(None);
    }
    copy(&next, x);
    *residual = next_residual;
    Ok(Some(after / before))
}

/// Moves `x` and its `residual` to the first of x − d, x − d/2, … at which the residual falls, or to x − d if that step
/// `is_trusted`. Returns the share of it that is left and whether the step was whole, or why there is no such point.
fn line_search<T: Scalar>(
    problem: &mut dyn Root<T>,
    x: &mut [T],
    residual: &mut Vec<T>,
    step: &[T],
    halvings: i32,
    is_trusted: bool,
) -> Result<Result<(f64, bool), String>> {
    let before = problem.residual_norm(residual);
    let (mut next, mut next_residual) = (zeros(x.len()), zeros(x.len()));
    let mut cause = "no step along its direction lowers the residual".to_string();
    for length in (0..=halvings).map(|halving| 0.5_f64.powi(halving)) {
        combine(&[(1.0, x), (-length, step)], &mut next);
        match evaluate(problem, &next, &mut next_residual) {
            Ok(after)
                if (is_trusted && length == 1.0) || after < (1.0 - SUFFICIENT_FALL * length) * before =>
            {
                copy(&next, x);
                *residual = next_residual;
                return Ok(Ok((after / before, length == 1.0)));
            }
            Ok(_) => {}
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            Err(error) => cause = format!("its steps leave the domain of the function ({error})"),
        }
    }
    Ok(Err(cause))
}
