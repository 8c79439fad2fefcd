//! Races against ASGarD, an assembled matrix, and an operator built by hand.

use crate::{
    Result,
    cases::solution,
    limits::Limits,
    rival::{Case, Rival, Run, race, race_ours},
};
use hypercross::prelude::*;
use std::path::Path;

const COLUMNS: &str = "| case | D, degree, level | unknowns | ours, ms | over the limit | ours, 2 threads \
                       | ASGarD, ms | ASGarD, 2 threads | ratio | ratio, 2 threads |";

fn limits() -> Limits {
    let limits = Limits::measure();
    let (bandwidth, peak) = (1e-9 * limits.bytes_a_second, 1e-9 * limits.multiply_adds_a_second);
    println!(
        "One core streams {bandwidth:.1} GB/s, and peaks at {peak:.1} billion multiply-adds a second.\n"
    );
    limits
}

/// Ours on one thread and on two, then ASGarD's.
fn rivals(case: Case, asgard: Option<&Path>) -> Result<Vec<Rival>> {
    let theirs =
        asgard.into_iter().flat_map(|driver| [1, 2].map(|threads| Rival::asgard(driver, case, threads)));
    [1, 2].into_iter().map(|threads| Rival::ours(case, threads)).chain(theirs).collect()
}

fn row(case: Case, runs: &[Run], limits: &Limits) -> Result<String> {
    if runs.iter().any(|run| run.unknowns != runs[0].unknowns) {
        return Err(format!("the rivals differ in their unknowns: {runs:?}").into());
    }
    let times: Vec<f64> = runs.iter().map(|run| 1e3 * run.seconds).collect();
    let theirs = match times[..] {
        [one, two, their_one, their_two] => {
            format!("{their_one:.1} | {their_two:.1} | {:.1} | {:.1}", their_one / one, their_two / two)
        }
        _ => "| | |".into(),
    };
    let distance = runs[0].seconds / limits.bound(&runs[0]);
    let distance = if distance.is_finite() { format!("{distance:.1}") } else { String::new() };
    Ok(format!(
        "| {case} | {} | {:.2} | {distance} | {:.2} | {theirs} |",
        runs[0].unknowns, times[0], times[1]
    ))
}

pub fn applies(asgard: Option<&Path>) -> Result<()> {
    let limits = limits();
    println!("{COLUMNS}");
    for case in [
        Case("laplacian", 5, 3, 5),
        Case("laplacian", 6, 2, 5),
        Case("laplacian", 3, 2, 8),
        Case("laplacian", 2, 1, 12),
        Case("mass", 4, 2, 6),
        Case("mass", 6, 1, 6),
        Case("step", 6, 2, 5),
        Case("two_stream", 2, 2, 7),
        Case("two_stream", 2, 2, 9),
    ] {
        println!("{}", row(case, &race(&mut rivals(case, asgard)?)?, &limits)?);
    }
    Ok(())
}

pub fn solves(asgard: Option<&Path>) -> Result<()> {
    let limits = limits();
    println!("{COLUMNS} tolerance, error and converged error: ours | ASGarD's |");
    solve::<2>(10, 12, asgard, &limits)?;
    solve::<3>(7, 8, asgard, &limits)?;
    solve::<4>(6, 7, asgard, &limits)
}

/// ASGarD's solves are long, so the search for its tolerance starts at `digits`, which must be too few.
fn solve<const D: usize>(level: u32, digits: i32, asgard: Option<&Path>, limits: &Limits) -> Result<()> {
    let case = Case("solve", D, 2, level);
    // Both work in this space, and its projection's error is orthogonal to it.
    let floor = Space::<Alpert<2>, D>::sparse(level)?.project(&solution())?.error(&solution())?.l2;
    let (mut rivals, mut errors) = (rivals(case, asgard)?, String::new());
    for (pair, digits) in rivals.chunks_mut(2).zip([1, digits]) {
        let mut error_at = |tolerance: f64| -> Result<f64> {
            pair.iter_mut().for_each(|rival| rival.tolerance = tolerance);
            Ok(pair[1].run()?.distance.hypot(floor))
        };
        // Each gets the loosest power of ten at which its error is within 10% of the one that it settles on.
        let mut known: Vec<(f64, f64)> = Vec::new();
        while !matches!(known[..], [.., (_, a), (_, b)] if (a / b - 1.0).abs() < 0.02 && b < 100.0 * floor) {
            let tolerance = 0.1f64.powi(known.len() as i32 + digits);
            known.push((tolerance, error_at(tolerance)?));
            if tolerance < 1e-16 {
                return Err(format!("the error does not settle: {known:?}").into());
            }
        }
        let converged = known[known.len() - 1].1;
        if known[0].1 <= 1.1 * converged {
            return Err(format!("a looser tolerance may do: {known:?}").into());
        }
        let (tolerance, error) =
            known.into_iter().find(|(_, error)| *error <= 1.1 * converged).unwrap_or_default();
        pair.iter_mut().for_each(|rival| rival.tolerance = tolerance);
        errors += &format!(" {tolerance:.0e}, {error:.2e}, {converged:.2e} |");
    }
    println!("{}{errors}", row(case, &race(&mut rivals)?, limits)?);
    Ok(())
}

/// Where its pages lie changes a process's time by a tenth, so a close race takes the best of several `heats`.
fn compare(kinds: [&'static str; 2], heats: usize, cases: &[(usize, usize, u32)]) -> Result<()> {
    println!("| D, degree, level | {}, ms | {}, ms | ratio |", kinds[0], kinds[1]);
    for &(dim, degree, level) in cases {
        let mut best = [f64::INFINITY; 2];
        for _ in 0..heats {
            let runs = race_ours(kinds.map(|kind| (Case(kind, dim, degree, level), 1)))?;
            best = [0, 1].map(|i| best[i].min(1e3 * runs[i].seconds));
        }
        let [a, b] = best;
        println!("| {dim}, {degree}, {level} | {a:.2} | {b:.2} | {:.2} |", a / b);
    }
    Ok(())
}

pub fn against_sprs() -> Result<()> {
    compare(["sprs", "laplacian"], 1, &[(5, 4, 5), (5, 3, 5), (6, 2, 5), (3, 2, 8), (2, 1, 12)])
}

pub fn declared() -> Result<()> {
    compare(["laplacian", "by_hand"], 5, &[(5, 3, 5), (6, 2, 5), (3, 2, 8), (2, 1, 12)])
}
