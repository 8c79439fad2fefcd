//! A way on from a poor start of Newton's method.
//!
//! The method damps its own steps. Where that fails, it starts again from constants, and then follows the equation in a
//! pseudo-time with ever longer implicit steps, which leads to a stable solution (Kelley and Keyes, 1998).

use super::{balance::Balance, newton::Nonlinear, systems::Systems};
use crate::{
    Error, Result,
    error::SolveError,
    form::Operand,
    function::Uses,
    progress::Watch,
    solve::{
        self, Report, Root, find_root,
        vector::{axpy, distance, norm},
    },
};

/// The most steps in pseudo-time, and the most among them that may fail.
const MOST_STEPS: usize = 80;
const MOST_FAILURES: usize = 12;
/// The factor by which a step in pseudo-time grows after a success, and shrinks after a failure.
const GROWTH: f64 = 4.0;
/// The tolerance and the steps of Newton's method for one of them. They need only stay near the path.
const PATH_TOLERANCE: f64 = 1e-3;
const PATH_STEPS: usize = 8;
/// Once a step changes the solution by less than this share, the equation itself is tried again.
const SETTLED: f64 = 0.05;

/// Whether another start may do better.
fn is_recoverable(error: &Error) -> bool {
    matches!(error, Error::Solve(_) | Error::NotFinite { .. })
}

/// Solves a nonlinear `balance` from `x`. If all fails, the error is that of the first attempt.
pub(super) fn solve_from_afar(
    balance: Balance<'_>,
    load: &[f64],
    systems: &mut Systems,
    (x, is_guess): (&mut [f64], bool),
    options: &solve::Options,
) -> Result<Report> {
    let mut starts = vec![x.to_vec()];
    let attempt = |systems: &mut Systems, x: &mut [f64]| {
        find_root(&mut Nonlinear::new(balance, load, systems, false)?, x, options)
    };
    let first = match attempt(systems, x) {
        Err(error) if is_recoverable(&error) => error,
        outcome => return outcome,
    };
    // A guess chooses among the solutions, so no other start takes its place.
    if !is_guess {
        starts.extend(constant_starts(balance)?);
    }
    for (start, continues) in
        starts[1..].iter().map(|start| (start, false)).chain(starts.iter().rev().map(|start| (start, true)))
    {
        x.copy_from_slice(start);
        match if continues { follow(balance, load, systems, x, options) } else { attempt(systems, x) } {
            Err(error) if is_recoverable(&error) => {}
            outcome => return outcome,
        }
    }
    Err(first)
}

/// 1, since a root, a logarithm or a power may be singular at 0; and the middle of the Dirichlet data.
fn constant_starts(balance: Balance<'_>) -> Result<Vec<Vec<f64>>> {
    let Balance { discrete, group, .. } = balance;
    let strong = &discrete.formulation.strong;
    let middle = |&unknown: &usize| {
        let data =
            strong.faces(unknown).filter_map(|face| strong.conditions.value(&strong.unknowns[unknown], face));
        let ranges =
            data.filter(|data| !data.has(Uses::UNKNOWN)).map(|data| strong.mesh.analysis.range(&data));
        let range = ranges.reduce(|all, one| (all.0.min(one.0), all.1.max(one.1)));
        range.map(|(low, high)| low.midpoint(high)).filter(|middle| middle.is_normal()).unwrap_or(1.0)
    };
    let mut constants = vec![vec![1.0; group.unknowns.len()], group.unknowns.iter().map(middle).collect()];
    constants.dedup();
    let start = |values: Vec<f64>| {
        let mut x = group.layout.zeros();
        for (place, part) in group.layout.parts_mut(&mut x).enumerate() {
            axpy(1.0, &group.layout.space(place).project(&values[place].into())?, part);
            discrete.lift.add(Operand { index: group.unknowns[place], rate: 0 }, balance.time, -1.0, part)?;
        }
        group.layout.zero_fixed(&mut x).map(|()| x)
    };
    constants.into_iter().map(start).collect()
}

fn follow(
    balance: Balance<'_>,
    load: &[f64],
    systems: &mut Systems,
    x: &mut [f64],
    options: &solve::Options,
) -> Result<Report> {
    let ranks = balance.group.layout.ranks();
    let loose = solve::Options { watch: Watch::default(), ..options.clone() }
        .tolerance(PATH_TOLERANCE)
        .max_iterations(PATH_STEPS);
    let mut rate = first_rate(&mut Nonlinear::new(balance, load, systems, false)?, balance, x)?;
    let (mut work, mut failures) = (Report::default(), 0);
    let mut last = Error::Solve(SolveError::Singular);
    for _ in 0..MOST_STEPS {
        let anchor = x.to_vec();
        let mut step = Nonlinear::new(balance, load, systems, false)?;
        step.shift(rate, &anchor)?;
        let mut outcome = find_root(&mut step, x, &loose);
        rate *= if outcome.is_ok() { GROWTH.recip() } else { GROWTH };
        let mut reached = anchor;
        if let Ok(report) = &outcome {
            (work.iterations, work.newton_steps) =
                (work.iterations + report.iterations, work.newton_steps + report.newton_steps);
            if distance(x, &reached, ranks) > SETTLED * norm(x, ranks) {
                continue;
            }
            reached = x.to_vec();
            outcome = find_root(&mut Nonlinear::new(balance, load, systems, false)?, x, options);
        }
        match outcome {
            Ok(report) => {
                return Ok(Report {
                    iterations: work.iterations + report.iterations,
                    newton_steps: work.newton_steps + report.newton_steps,
                    ..report
                });
            }
            Err(error) if is_recoverable(&error) && failures < MOST_FAILURES => {
                (last, failures) = (error, failures + 1)
            }
            Err(error) => return Err(error),
        }
        x.copy_from_slice(&reached);
    }
    Err(last)
}

/// The rate at which the residual would change the solution by its own size, or from zero by 1.
fn first_rate(problem: &mut Nonlinear<'_>, balance: Balance<'_>, x: &[f64]) -> Result<f64> {
    let layout = &balance.group.layout;
    let mut speed = layout.zeros();
    problem.residual(x, &mut speed)?;
    for (place, part) in layout.parts_mut(&mut speed).enumerate() {
        layout.constraints(place).mass_solve(part)?;
    }
    let size = problem.solution_norm(x);
    let one = norm(&layout.space(0).project_one()?, layout.space(0).ranks());
    Ok(problem.step_norm(&speed) / if size > 0.0 { size } else { one })
}
