//! A few eigenpairs of A x = λ M x, without a matrix.
//!
//! [`lowest`] needs only a preconditioner, and is for a symmetric A and a definite M. [`Krylov`] takes any pair,
//! and solves with A − σM. Both work on blocks of vectors, so that they find a multiple eigenvalue several times.

mod jacobi;
mod krylov;
mod lobpcg;
mod schur;
mod shift;

pub(crate) use krylov::Krylov;
pub(crate) use lobpcg::{Pencil, lowest};

use super::Options;
use crate::{Result, error::SolveError, progress::Event, ranks::Ranks};

/// The iterations after which an eigensolver gives up, unless its options say otherwise.
const MAX_ITERATIONS: usize = 1000;
/// So many iterations without a gain of a tenth are a stall.
const PATIENCE: usize = 25;
/// A stall at a relative residual below the first is put down to rounding, and one above the second never is.
const ROUNDING: (f64, f64) = (1e-7, 1e-2);

/// Counts iterations, tells the observer, and decides when to stop.
struct Progress<'a> {
    method: &'static str,
    options: &'a Options,
    ranks: Ranks,
    iterations: usize,
    /// The least residual so far, and the iteration that reached it.
    best: (f64, usize),
    /// The residual that rounding is known to leave.
    noise: f64,
}

impl<'a> Progress<'a> {
    fn new(method: &'static str, options: &'a Options, ranks: &Ranks) -> Self {
        Self { method, options, ranks: ranks.clone(), iterations: 0, best: (f64::INFINITY, 0), noise: 0.0 }
    }

    /// Whether no more can be asked than `residual`. The iteration `is_stuck` if it has no direction left.
    fn is_done(&self, residual: f64, is_stuck: bool) -> bool {
        let has_stalled = is_stuck || self.iterations >= self.best.1 + PATIENCE;
        residual <= self.options.tolerance
            || (has_stalled && residual <= self.noise.clamp(ROUNDING.0, ROUNDING.1))
    }

    /// Counts an iteration that ended at `residual`, and fails if it was the last.
    fn count(&mut self, residual: f64) -> Result<()> {
        let Self { method, iterations, .. } = *self;
        let tolerance = self.options.tolerance;
        if iterations >= self.options.max_iterations.unwrap_or(MAX_ITERATIONS) {
            return Err(SolveError::NotConverged { method, iterations, residual, tolerance }.into());
        }
        self.iterations += 1;
        if residual < 0.9 * self.best.0 {
            self.best = (residual, self.iterations);
        }
        self.options
            .watch
            .notify(Event::Iteration { iteration: self.iterations, residual, tolerance }, &self.ranks)
    }
}

/// Vectors of noise, each different, and the same in every run.
pub(crate) fn random_vectors(length: usize, ranks: &Ranks) -> impl FnMut() -> Vec<f64> + use<> {
    let mut generator = fastrand::Rng::with_seed(1 + ranks.rank() as u64);
    move || (0..length).map(|_| 2.0 * generator.f64() - 1.0).collect()
}
