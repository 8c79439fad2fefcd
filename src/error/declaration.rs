//! Declarations that define no problem.

/// Why a declaration was refused.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DeclarationError {
    /// An expression has no meaning: its shapes do not fit, an index is out of range, or a word is out of place.
    #[error("{message}")]
    #[non_exhaustive]
    Malformed {
        /// What is wrong, and what to write instead.
        message: String,
    },
    /// A face through which an unknown diffuses or flows in has no condition.
    #[error("`{unknown}` needs a condition on the face `{face}`: {remedy}")]
    #[non_exhaustive]
    MissingCondition {
        /// The unknown.
        unknown: String,
        /// The face, as it is written: `lower(0)`.
        face: String,
        /// What to add.
        remedy: String,
    },
    /// A condition or a boundary integral names a face that a periodic axis does not have.
    #[error(
        "axis {axis} is periodic, so it has no faces: remove what is declared on them, or the periodicity"
    )]
    #[non_exhaustive]
    PeriodicFace {
        /// The axis, from 0.
        axis: usize,
    },
    /// The diffusion K in −div(K grad u) is not positive definite.
    #[error(
        "the diffusion of `{unknown}` is not positive definite at {point:?}{}: check the sign of the second \
         derivatives and the entries of their coefficient{}",
        if *evolves { format!(" and t = {time}") } else { String::new() },
        if *evolves { ". For data at a final time T, write the equation in the time to go, T − t" } else { "" }
    )]
    #[non_exhaustive]
    NotPositiveDefinite {
        /// The unknown.
        unknown: String,
        /// A point where it is not.
        point: Vec<f64>,
        /// The time at which it is not; 0 in a steady problem.
        time: f64,
        /// Whether its equation has `dt`.
        evolves: bool,
    },
    /// A diffusion that depends on the solution has turned negative, or such a coefficient of `dt` has reached zero.
    #[error(
        "{coefficient} has fallen to {value:.3e} at {point:?}{}, so the problem is ill-posed from there: bound it from \
         below with `max`, or refine the grid if the solution has only overshot",
        time.map_or(String::new(), |time| format!(" and t = {time}"))
    )]
    #[non_exhaustive]
    Degenerate {
        /// The coefficient, and what it multiplies.
        coefficient: String,
        /// Its least value.
        value: f64,
        /// Where it has that, by the coordinates along which it varies.
        point: Vec<f64>,
        /// When, in a run.
        time: Option<f64>,
    },
    /// The penalty leaves the interior penalty matrix indefinite.
    #[error(
        "the penalty {penalty} is too small for a definite matrix: raise it ({safe:.0} is safe), or leave it out \
         for the default"
    )]
    #[non_exhaustive]
    PenaltyTooSmall {
        /// The penalty given.
        penalty: f64,
        /// One that is large enough.
        safe: f64,
    },
    /// The conditions fix an unknown only up to a constant, and the data admit no solution.
    #[error(
        "the data is incompatible: with only flux or periodic conditions on `{unknown}`, its source and boundary \
         fluxes must balance, but the source is too large by {excess:.3e} on average: subtract that, or give the \
         value on a face"
    )]
    #[non_exhaustive]
    Incompatible {
        /// The unknown.
        unknown: String,
        /// The constant to subtract from f in −div(K grad u) = f.
        excess: f64,
    },
}

impl DeclarationError {
    pub(crate) fn malformed(message: impl Into<String>) -> Self {
        Self::Malformed { message: message.into() }
    }
}
