//! The iterations on operators that are not the Laplacian. `docs/solvers.md` has their table.

use crate::operators::{CASES, Solved};
use hypercross::{Result, prelude::*, solve::Report};
use std::time::Instant;

#[test]
fn counts_are_low_and_at_most_double() -> Result<()> {
    for (name, case, most, [levels, _]) in CASES {
        let count = |level| case(&Ranks::default(), level).map(|solved| solved.report.iterations);
        let [low, high] = [count(levels[0])?, count(levels[1])?];
        // One iteration would be a factorisation of the whole matrix.
        assert!(high > 1 && low.max(high) <= most && high <= 2 * low, "{name}: {low}, then {high}");
    }
    Ok(())
}

/// `CASE="heston 9"` runs one solve alone, so that the peak memory of the process is its own.
#[test]
#[ignore = "prints the table of the documentation"]
fn table() -> Result<()> {
    let chosen = std::env::var("CASE").unwrap_or_default();
    for (name, case, _, [_, levels]) in CASES {
        let levels = match chosen.split_once(' ') {
            Some((wanted, level)) => level.parse().into_iter().filter(|_| wanted == name).collect(),
            None => levels.to_vec(),
        };
        for level in levels {
            let start = Instant::now();
            let Solved { unknowns, report: Report { iterations, .. }, .. } = case(&Ranks::default(), level)?;
            println!(
                "{name}, level {level}: {unknowns} unknowns, {iterations} iterations, {:.2?}",
                start.elapsed()
            );
        }
    }
    Ok(())
}
