//! Failures to approximate a coefficient.

/// Why a coefficient could not be approximated.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ApproximationError {
    /// No short sum of products of one-axis functions was found within the tolerance.
    #[error(
        "a function could be written as a short sum of products of one-axis functions only to a relative error of \
         {reached:.1e}, where {tolerance:.1e} is needed: smooth any jump or kink that is not parallel to an axis, \
         write the function as a sum of products yourself, or, in an equation or form, loosen `coefficient_tolerance`"
    )]
    #[non_exhaustive]
    NotReached {
        /// The error asked for, relative to the function's largest value.
        tolerance: f64,
        /// The smallest such error that was reached.
        reached: f64,
    },
}
