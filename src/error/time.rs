//! Failures of time stepping.

use super::Error;

/// Why time stepping failed. The state at `time` is intact, in the caller's slice or `Evolution`.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TimeError {
    /// The solution left every bound, or the step is one at which it would.
    #[error("the run blows up at t = {time}: {cause}. {}", remedy(*step, *stable_step))]
    #[non_exhaustive]
    BlowUp {
        /// The time of the last good state.
        time: f64,
        /// What was seen.
        cause: &'static str,
        /// The step that was tried.
        step: f64,
        /// An estimate of a step at which the method is stable there; infinite if it has no limit.
        stable_step: f64,
    },
    /// The right-hand side or the solver of a stage failed.
    #[error("the step from t = {time} failed: {cause}")]
    #[non_exhaustive]
    Failed {
        /// The time of the last good state.
        time: f64,
        /// The failure.
        cause: Box<Error>,
    },
}

fn remedy(step: f64, stable_step: f64) -> String {
    if step > stable_step {
        format!(
            "The step is {step:.3e} and a stable step is {stable_step:.3e}: lower `step`, leave it unset, \
             or choose an implicit method"
        )
    } else {
        format!(
            "The step is {step:.3e} and a stable step is {stable_step:.3e}, so look to the equation: it may have \
             a singularity there, a diffusion of the wrong sign, or too small a penalty"
        )
    }
}
