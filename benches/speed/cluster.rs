//! The 5D wave on MPI ranks of one thread each. A waiting rank spins, so each run is a job of its own.

use crate::{Result, cases::peak_bytes};
use hypercross::prelude::*;
use std::{f64::consts::PI, process::Command, time::Instant};

/// One job: it prints its seconds, the largest peak memory of a rank, and its unknowns.
pub fn serve(arguments: &[String]) -> Result<()> {
    let [level, end] = arguments else { return Err("give a level and a time".into()) };
    let (level, end) = (level.parse()?, end.parse()?);
    let m = [1.0, 0.0, -1.0, 2.0, 1.0];
    let wave = pde!(|[phi, psi], x, t| {
        dt(phi) == psi;
        dt(psi) == laplace(phi);
        initial(phi == cos(2 * PI * sum(|i| m[i] * x[i]) + 0.4));
        initial(psi == -2 * PI * sqrt(7) * sin(2 * PI * sum(|i| m[i] * x[i]) + 0.4));
    });
    Ok(Ranks::run(|ranks| {
        let start = Instant::now();
        let torus =
            Space::<Alpert<4>, 5>::new_on(ranks, Domain::unit().periodic([true; 5]), Levels::sparse(level))?;
        wave.scheme(Scheme::Central).tolerance(1e-9).evolve(&torus, end)?;
        let [seconds, bytes] = [start.elapsed().as_secs_f64(), peak_bytes()].map(|figure| ranks.max(figure));
        if ranks.rank() == 0 {
            println!("{seconds} {bytes} {}", 2 * torus.dofs());
        }
        Ok(())
    })?)
}

fn job(ranks: usize, level: u32, end: f64) -> Result<[f64; 3]> {
    let mut command = Command::new("mpirun");
    command.args(["--oversubscribe", "-n", &ranks.to_string()]).arg(std::env::current_exe()?);
    let output = command
        .args(["--job", &level.to_string(), &end.to_string()])
        .env("RAYON_NUM_THREADS", "1")
        .output()?;
    let figures: Vec<f64> =
        String::from_utf8(output.stdout)?.split_whitespace().flat_map(str::parse).collect();
    figures.try_into().map_err(|_| String::from_utf8_lossy(&output.stderr).into())
}

pub fn ranks() -> Result<()> {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..5 {
        for (ranks, best) in (1..).zip(&mut best) {
            *best = best.min(job(ranks, 5, 0.1)?[0]);
        }
    }
    println!(
        "Level 5, to t = 0.1: {:.2} s on one rank, {:.2} s on two; ratio {:.2}.",
        best[0],
        best[1],
        best[0] / best[1]
    );
    let ([_, one, unknowns], [_, four, _]) = (job(1, 6, 1e-3)?, job(4, 6, 1e-3)?);
    let (share, [one, four]) = (100.0 * four / one, [one, four].map(|bytes| 1e-6 * bytes));
    println!(
        "Level 6, {unknowns} unknowns: a peak of {one:.0} MB on one rank, {four:.0} MB on each of four; {share:.0}%."
    );
    Ok(())
}
