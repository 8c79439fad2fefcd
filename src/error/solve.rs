//! Failures of solvers.

/// Why a solver failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// An iteration ended above its tolerance.
    #[error(
        "{method} did not converge: the relative residual is {residual:.2e} after {iterations} iterations, \
         above the tolerance {tolerance:.1e}. Check that the problem has a solution, then raise \
         `max_iterations` or `tolerance`, or give a better preconditioner"
    )]
    #[non_exhaustive]
    NotConverged {
        /// The solver.
        method: &'static str,
        /// The iterations done.
        iterations: usize,
        /// The relative residual reached.
        residual: f64,
        /// The relative residual asked for.
        tolerance: f64,
    },
    /// Conjugate gradients met a direction of negative curvature.
    #[error(
        "the {what} is not positive definite, as iteration {iteration} of conjugate gradients showed: \
         raise the penalty if you set one, or use GMRES if the problem is indefinite"
    )]
    #[non_exhaustive]
    Indefinite {
        /// `"matrix"` or `"preconditioner"`.
        what: &'static str,
        /// The iteration, from 1.
        iteration: usize,
    },
    /// The matrix has no inverse.
    #[error(
        "the matrix is singular to working precision. Either the solution is not unique: fix it with a boundary \
         condition or a reaction term, or for a pressure take a finer grid or `Alpert`. Or it hangs on effects that \
         are lost in rounding, such as a rare exit or a contrast near 1e16: weaken those"
    )]
    Singular,
    /// The residual is small, and yet the solution is not accurate.
    #[error(
        "the matrix is so ill-conditioned that rounding leaves a relative error of about {error:.0e} in the \
         solution, however small the residual: lower the contrast of the coefficients, give a very stiff flux \
         condition as a value, or use a coarser grid"
    )]
    #[non_exhaustive]
    IllConditioned {
        /// The size of the last correction, beside that of the solution.
        error: f64,
    },
    /// Newton's method found no root.
    #[error(
        "Newton's method did not converge: {cause}, with the relative residual at {residual:.2e} after \
         {steps} steps. Check that the problem has a solution, and start closer to it"
    )]
    #[non_exhaustive]
    Newton {
        /// The steps done.
        steps: usize,
        /// The residual reached, relative to the first.
        residual: f64,
        /// What stopped it.
        cause: String,
    },
}
