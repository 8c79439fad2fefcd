//! Failures of adaptation.

use std::fmt;

/// Why adaptation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AdaptError {
    /// Refinement stopped with the estimate above the tolerance.
    #[error(
        "tolerance not met: the error is about {estimate:.1e} where {tolerance:.1e} is allowed, at {dofs} unknowns, \
         because {stop}; loosen the tolerance or the limit, or take the best result with `best_effort`"
    )]
    #[non_exhaustive]
    NotMet {
        /// What stopped it.
        stop: Stop,
        /// The estimate of the error.
        estimate: f64,
        /// The absolute error that was allowed.
        tolerance: f64,
        /// The unknowns of the last grid.
        dofs: usize,
    },
}

/// Why refinement stopped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The estimate is within the tolerance.
    #[default]
    Met,
    /// Cells that matter are at the level cap.
    LevelCap,
    /// The next grid would pass the budget of unknowns, or the memory limit.
    Budget,
    /// More cells do not lower the estimate: it is the error of rounding or of the solver.
    Stalled,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Met => "the tolerance is met",
            Self::LevelCap => "cells that matter are at the level cap (`max_levels`)",
            Self::Budget => "the budget of unknowns (`max_dofs`) or the memory is spent",
            Self::Stalled => "what is left is the error of rounding or of the solver",
        })
    }
}
