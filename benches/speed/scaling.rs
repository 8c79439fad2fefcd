//! How the cost follows the threads, the unknowns, the dimension and the shape of the grid.

use crate::{
    Result,
    rival::{Case, Run, race_ours},
};

pub fn threads() -> Result<()> {
    println!("| case | D, degree, level | unknowns | 1 thread, ms | 2 threads | ratio | peak, MB |");
    let levels = [(5, 4, 7), (5, 4, 5), (4, 2, 4), (3, 2, 5), (2, 2, 8), (2, 2, 6), (2, 2, 3)];
    for case in levels.map(|(dim, degree, level)| Case("laplacian", dim, degree, level)) {
        let runs = race_ours([(case, 1), (case, 2)])?;
        let ([one, two], megabytes) = (runs.map(|run| 1e3 * run.seconds), 1e-6 * runs[0].bytes);
        println!(
            "| {case} | {} | {one:.3} | {two:.3} | {:.2} | {megabytes:.0} |",
            runs[0].unknowns,
            one / two
        );
    }
    Ok(())
}

pub fn sizes() -> Result<()> {
    println!(
        "| case | D | unknowns | ns each | bytes each | worst growth for ten times the unknowns: time, memory |"
    );
    for (dim, levels) in [(2, [9, 12, 15]), (4, [5, 7, 10]), (6, [2, 4, 7])] {
        for kind in ["laplacian", "setup", "projection", "iteration"] {
            let runs = race_ours(levels.map(|level| (Case(kind, dim, 2, level), 1)))?;
            let each = [runs.map(|run| run.nanoseconds_each()), runs.map(|run| run.bytes / run.unknowns)];
            let growth = each.map(|each| {
                let step = |i: usize| {
                    (each[i + 1] / each[i]).powf(1.0 / (runs[i + 1].unknowns / runs[i].unknowns).log10())
                };
                step(0).max(step(1))
            });
            let unknowns = runs.map(|run| run.unknowns);
            println!(
                "| {kind} | {dim} | {unknowns:.0?} | {:.1?} | {:.0?} | {growth:.2?} |",
                each[0], each[1]
            );
        }
    }
    Ok(())
}

pub fn points() -> Result<()> {
    println!("| D | unknowns | subspaces | ns a point, for each subspace |");
    for (dim, levels) in [(2, [9, 12, 15]), (4, [4, 7, 10])] {
        let runs = race_ours(levels.map(|level| (Case("point", dim, 2, level), 1)))?;
        let subspaces = levels.map(|level| (1..=dim as u32).fold(1, |count, i| count * (level + i) / i));
        // A run takes a thousand points.
        let each: Vec<f64> =
            runs.iter().zip(subspaces).map(|(run, count)| 1e6 * run.seconds / f64::from(count)).collect();
        println!("| {dim} | {:.0?} | {subspaces:?} | {each:.0?} |", runs.map(|run| run.unknowns));
    }
    Ok(())
}

pub fn hats() -> Result<()> {
    println!("| D | unknowns | ns each | over D² |");
    for (dim, level) in (2..).zip([13, 10, 8, 7, 6, 5, 4, 4, 3]) {
        let [run] = race_ours([(Case("hats", dim, 1, level), 1)])?;
        let each = run.nanoseconds_each();
        println!("| {dim} | {} | {each:.0} | {:.1} |", run.unknowns, each / (dim * dim) as f64);
    }
    Ok(())
}

/// A grid adapted to a peak, beside the first regular one with as many unknowns. A peak's level counts digits.
pub fn adapted() -> Result<()> {
    println!("| regular case | D, degree, level | unknowns: adapted, regular | ns each | ratio |");
    for cases in [
        [Case("lagrange_peak", 2, 2, 6), Case("lagrange", 2, 2, 10)],
        [Case("peak", 2, 2, 7), Case("laplacian", 2, 2, 10)],
        [Case("peak", 4, 2, 4), Case("laplacian", 4, 2, 7)],
    ] {
        let runs = race_ours(cases.map(|case| (case, 1)))?;
        let (unknowns, each) = (runs.map(|run| run.unknowns), runs.each_ref().map(Run::nanoseconds_each));
        println!("| {} | {unknowns:.0?} | {each:.1?} | {:.2} |", cases[1], each[0] / each[1]);
    }
    Ok(())
}
