//! What adaptation did.

use super::Stop;

/// One grid on the way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// Its unknowns, for one field.
    pub dofs: usize,
    /// The estimate of its absolute error.
    pub estimate: f64,
    /// The iterations of the linear solver of a steady problem; else 0.
    pub iterations: usize,
}

/// Why adaptation stopped, and how it got there.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// [`Stop::Met`], unless [`best_effort`](super::Adaptive::best_effort) was asked for.
    pub stop: Stop,
    /// The grids in order. The last is that of the result.
    pub history: Vec<Round>,
}

impl Report {
    /// The estimate of the result's absolute error.
    pub fn estimate(&self) -> f64 {
        self.history.last().map_or(0.0, |round| round.estimate)
    }

    /// The unknowns of the largest grid.
    pub fn peak_dofs(&self) -> usize {
        self.history.iter().map(|round| round.dofs).max().unwrap_or(0)
    }
}
