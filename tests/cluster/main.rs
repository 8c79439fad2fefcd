//! Runs on several ranks, against the same run on one process. Each test starts itself again under `mpirun`.

mod failures;
mod files;
mod hosts;
#[path = "../problems/operators.rs"]
mod operators;
mod results;
mod traffic;

use hypercross::{Result, prelude::*};
use std::{process::Command, sync::Mutex};

/// Set in the ranks of a job.
const IN_JOB: &str = "HYPERCROSS_TEST_JOB";

/// Runs `work` in a job of each size. Returns whether this is the process that started them.
fn on_ranks(counts: &[usize], work: impl FnOnce(&Ranks) -> Result<()>) -> bool {
    in_jobs(counts, || Ranks::run(work).unwrap())
}

/// The same for a whole `program`, which starts the ranks itself.
fn in_jobs(counts: &[usize], program: impl FnOnce()) -> bool {
    if std::env::var_os(IN_JOB).is_some() {
        program();
        return false;
    }
    static ONE_JOB: Mutex<()> = Mutex::new(());
    let _turn = ONE_JOB.lock();
    for count in counts {
        let mut command = Command::new("mpirun");
        command.args(["--oversubscribe", "-n", &count.to_string()]).arg(std::env::current_exe().unwrap());
        command.args(["--exact", std::thread::current().name().unwrap(), "--nocapture"]);
        command.env(IN_JOB, std::process::id().to_string()).envs([
            ("RAYON_NUM_THREADS", if *count == 2 { "2" } else { "1" }),
            // A hang fails the test.
            ("MPIEXEC_TIMEOUT", "600"),
            // Shared memory only, with more ranks than cores, and in a container.
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_btl_vader_single_copy_mechanism", "none"),
            ("OMPI_MCA_mpi_yield_when_idle", "1"),
            ("OMPI_MCA_hwloc_base_binding_policy", "none"),
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ]);
        let output = command.output().expect("these tests need Open MPI's mpirun");
        let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(
            output.status.success() && out.matches("1 passed").count() == *count,
            "{count} ranks:\n{out}\n{err}"
        );
        out.lines()
            .filter_map(|line| line.split_once("figure: "))
            .for_each(|(_, figure)| println!("{count} ranks: {figure}"));
    }
    true
}

/// The space on `ranks`, and on this process alone.
fn spaces<B: Basis, const D: usize>(
    ranks: &Ranks,
    domain: Domain<D>,
    level: u32,
) -> Result<[Space<B, D>; 2]> {
    Ok([Space::new_on(ranks, domain, Levels::sparse(level))?, Space::new(domain, Levels::sparse(level))?])
}

/// The largest difference of a coefficient, over the largest coefficient.
fn difference<B: Basis, const D: usize>(spread: &Field<B, D>, whole: &Field<B, D>) -> f64 {
    let (space, ranks) = (spread.space(), spread.space().ranks());
    assert_eq!(ranks.sum(spread.coefficients().len() as f64), whole.coefficients().len() as f64);
    let before = whole.space().cells().position(|cell| Some(cell) == space.cells().next()).unwrap_or(0);
    let own = &whole.coefficients()[before * B::MODES.pow(D as u32)..];
    let largest =
        |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0);
    ranks.max(largest(&mut spread.coefficients().iter().zip(own).map(|(a, b)| a - b)))
        / largest(&mut whole.coefficients().iter().copied())
}

#[track_caller]
fn assert_same<B: Basis, const D: usize>(what: &str, spread: &Field<B, D>, whole: &Field<B, D>) {
    let difference = difference(spread, whole);
    if spread.space().ranks().rank() == 0 {
        println!("figure: {what} in {} differs by {difference:.1e}", B::name());
    }
    assert!(difference <= 1e-10, "{what}: {difference:e}");
}
