//! A process that runs one case when asked, and races between such processes.

use crate::Result;
use std::{
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, ChildStdout, Command, Stdio},
    time::{Duration, Instant},
};

/// A kind of work, a dimension, a degree and a level.
#[derive(Clone, Copy)]
pub struct Case(pub &'static str, pub usize, pub usize, pub u32);

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} | {}, {}, {}", self.0, self.1, self.2, self.3)
    }
}

/// The answer to one request. ASGarD gives the first three figures.
#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    pub seconds: f64,
    pub unknowns: f64,
    /// The L2 distance of a solution from the projection of the exact one.
    pub distance: f64,
    pub multiply_adds: f64,
    /// Products of an operator or a preconditioner with a vector.
    pub applies: f64,
    /// By how much the process's peak memory has grown since it started.
    pub bytes: f64,
}

impl Run {
    pub fn nanoseconds_each(&self) -> f64 {
        1e9 * self.seconds / self.unknowns
    }
}

pub struct Rival {
    process: Child,
    answers: BufReader<ChildStdout>,
    /// Of a solve.
    pub tolerance: f64,
}

impl Rival {
    pub fn ours(case: Case, threads: usize) -> Result<Self> {
        Self::start(Command::new(std::env::current_exe()?).arg("--serve"), case, threads)
    }

    pub fn asgard(driver: &Path, case: Case, threads: usize) -> Result<Self> {
        Self::start(&mut Command::new(driver), case, threads)
    }

    /// The same cases, in the package that has this `manifest`.
    pub fn in_package(manifest: &Path, case: Case, threads: usize) -> Result<Self> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["bench", "--quiet", "--bench", "speed", "--manifest-path"]).arg(manifest);
        Self::start(cargo.args(["--", "--serve"]), case, threads)
    }

    fn start(command: &mut Command, Case(kind, dim, degree, level): Case, threads: usize) -> Result<Self> {
        command.args([kind.into(), dim.to_string(), degree.to_string(), level.to_string()]);
        command.envs(["RAYON_NUM_THREADS", "OMP_NUM_THREADS"].map(|name| (name, threads.to_string())));
        // A second pool of threads would only get in the way of OpenMP's.
        command.env("OPENBLAS_NUM_THREADS", "1");
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(process.stdout.take().ok_or("no output")?);
        Ok(Self { process, answers, tolerance: 0.0 })
    }

    pub fn run(&mut self) -> Result<Run> {
        writeln!(self.process.stdin.as_ref().ok_or("no input")?, "{:e}", self.tolerance)?;
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        let mut figures =
            line.split_whitespace().map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
        if figures.is_empty() {
            return Err("a rival ended without an answer".into());
        }
        figures.resize(6, 0.0);
        let [seconds, unknowns, distance, multiply_adds, applies, bytes] =
            std::array::from_fn(|i| figures[i]);
        Ok(Run { seconds, unknowns, distance, multiply_adds, applies, bytes })
    }
}

impl Drop for Rival {
    /// The end of its input ends it.
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        drop(self.process.wait());
    }
}

/// The best run of each. A turn repeats a short run, so that its caches are warm; a rival that has had some seconds
/// sits out the remaining turns.
pub fn race(rivals: &mut [Rival]) -> Result<Vec<Run>> {
    const TURNS: usize = 9;
    const TURN: Duration = Duration::from_millis(100);
    const ENOUGH_SECONDS: f64 = 4.0;
    let mut best = vec![Run { seconds: f64::INFINITY, ..Run::default() }; rivals.len()];
    for turn in 0..TURNS {
        for (rival, best) in rivals.iter_mut().zip(&mut best) {
            if turn > 0 && turn as f64 * best.seconds > ENOUGH_SECONDS {
                continue;
            }
            // The last rival's threads stop spinning.
            std::thread::sleep(TURN / 5);
            let start = Instant::now();
            while start.elapsed() < TURN {
                *best = Some(rival.run()?).filter(|run| run.seconds < best.seconds).unwrap_or(*best);
            }
        }
    }
    Ok(best)
}

/// A race between our own cases, each on its number of threads.
pub fn race_ours<const N: usize>(cases: [(Case, usize); N]) -> Result<[Run; N]> {
    let mut rivals =
        cases.iter().map(|&(case, threads)| Rival::ours(case, threads)).collect::<Result<Vec<_>>>()?;
    let runs = race(&mut rivals)?;
    Ok(std::array::from_fn(|i| runs[i]))
}

/// Compiles the driver against the ASGarD that is installed in `prefix`.
pub fn build_asgard(prefix: &Path) -> Result<PathBuf> {
    let (driver, prefix) = (Path::new(env!("CARGO_TARGET_TMPDIR")).join("asgard"), prefix.canonicalize()?);
    let mut compiler = Command::new(std::env::var_os("CXX").unwrap_or("c++".into()));
    compiler.args(["-std=c++17", "-O3", "-DNDEBUG", "-march=native", "-fopenmp", "-o"]).arg(&driver);
    compiler.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/speed/asgard.cpp"));
    let [include, lib] = ["include", "lib"].map(|folder| prefix.join(folder).display().to_string());
    compiler.args([format!("-I{include}"), format!("-L{lib}"), format!("-Wl,-rpath,{lib}")]);
    if compiler.args(["-lasgard", "-lopenblas"]).status()?.success() {
        Ok(driver)
    } else {
        Err("the driver does not compile: give the prefix of ASGarD 0.9.0, built with OpenBLAS".into())
    }
}
