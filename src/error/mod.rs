//! What can go wrong. Each message names the cause and the remedy.

pub(crate) mod adapt;
mod approximation;
mod declaration;
mod file;
mod solve;
mod time;

pub use adapt::AdaptError;
pub use approximation::ApproximationError;
pub use declaration::DeclarationError;
pub use file::FileError;
pub use solve::SolveError;
pub use time::TimeError;

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Any failure of this crate.
#[derive(thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An axis of a box is empty, reversed or not finite.
    #[error("axis {axis} of the box is {lower}..{upper}: give finite ends, the lower one first")]
    #[non_exhaustive]
    InvalidDomain {
        /// The axis, from 0.
        axis: usize,
        /// The lower end given.
        lower: f64,
        /// The upper end given.
        upper: f64,
    },
    /// A space, or what is built on it, does not fit in the memory limit, or has too many cells or too large
    /// a block to number.
    #[error("{what} has {unknowns} unknowns and {}", excess(*bytes, *limit))]
    #[non_exhaustive]
    TooLarge {
        /// What was to be built.
        what: &'static str,
        /// Its number of unknowns; a lower bound where counting them all would take long.
        unknowns: u128,
        /// The memory that it needs at least.
        bytes: u128,
        /// The limit in force, in bytes.
        limit: u64,
    },
    /// Data is NaN or infinite.
    #[error("{what} is NaN or infinite{}: make it finite on the whole box", at(point))]
    #[non_exhaustive]
    NotFinite {
        /// The data.
        what: String,
        /// Where, if known: a point, or one coordinate for a function of one axis.
        point: Vec<f64>,
    },
    /// A slice has the wrong length.
    #[error(
        "{what} has {found} entries where {expected} are needed: size it with `dofs()` of its space, or `local_dofs()` on several ranks"
    )]
    #[non_exhaustive]
    WrongLength {
        /// The slice.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A point lies outside the domain.
    #[error("coordinate {axis} of the point is {value}, outside the box: keep it in {lower}..={upper}")]
    #[non_exhaustive]
    OutsideDomain {
        /// The axis, from 0.
        axis: usize,
        /// The coordinate given.
        value: f64,
        /// The lower end of the box.
        lower: f64,
        /// The upper end of the box.
        upper: f64,
    },
    /// An option or argument has a value that makes no sense.
    #[error("{name} is {value}: {remedy}")]
    #[non_exhaustive]
    InvalidArgument {
        /// The option or argument.
        name: &'static str,
        /// Its value.
        value: String,
        /// What to give instead.
        remedy: String,
    },
    /// Two things that must share a space, grid or domain do not.
    #[error("the spaces do not match: {problem}")]
    #[non_exhaustive]
    SpaceMismatch {
        /// How they differ, and what to change.
        problem: String,
    },
    /// A basis is not what it claims to be.
    #[error("the basis {name} is not valid: {problem}")]
    #[non_exhaustive]
    InvalidBasis {
        /// The name of the basis.
        name: String,
        /// What is wrong, and what to change.
        problem: String,
    },
    /// The library cannot do this.
    #[error("{what} is not supported: {remedy}")]
    #[non_exhaustive]
    Unsupported {
        /// What was asked for.
        what: String,
        /// What to do instead.
        remedy: String,
    },
    /// Another process of the job failed.
    #[error("rank {rank} failed: {message}")]
    #[non_exhaustive]
    Rank {
        /// The first rank that failed.
        rank: usize,
        /// The message of its error.
        message: String,
    },
    /// An observer asked to stop.
    #[error("the work was cancelled by its observer")]
    Cancelled,
    /// A declaration does not define a problem.
    #[error(transparent)]
    Declaration(#[from] DeclarationError),
    /// A coefficient has no short sum of products close enough to it.
    #[error(transparent)]
    Approximation(#[from] ApproximationError),
    /// A solver failed.
    #[error(transparent)]
    Solve(#[from] SolveError),
    /// Time stepping failed.
    #[error(transparent)]
    Time(#[from] TimeError),
    /// Adaptation failed.
    #[error(transparent)]
    Adapt(#[from] AdaptError),
    /// A file could not be read or written.
    #[error(transparent)]
    File(#[from] FileError),
    /// The caller's own code failed: see [`Error::other`].
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

/// The message, so that `fn main() -> Result<()>` and `unwrap` show the cause and the remedy.
impl std::fmt::Debug for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Display::fmt(self, f)
    }
}

/// Why something is too large, and the remedy.
fn excess(bytes: u128, limit: u64) -> String {
    let remedy = "lower the level, degree or dimension";
    if bytes <= u128::from(limit) {
        return format!(
            "cannot be numbered: it must have under 2³² cells, of under 2³² unknowns each; {remedy}"
        );
    }
    format!(
        "needs {bytes} bytes or more, above the memory limit of {limit} bytes: {remedy}, or raise the limit with \
         `Levels::memory_limit`"
    )
}

fn at(point: &[f64]) -> String {
    if point.is_empty() { String::new() } else { format!(" at {point:?}") }
}

impl Error {
    /// Wraps a failure of your own, or a message, to return from a visitor, a [`LinearMap`](crate::LinearMap) or
    /// a [`System`](crate::time::System).
    ///
    /// ```
    /// use hypercross::Error;
    ///
    /// let Err(Error::Other(cause)) = "one".parse::<f64>().map_err(Error::other) else { panic!() };
    /// assert!(cause.is::<std::num::ParseFloatError>());
    /// ```
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }

    pub(crate) fn invalid(
        name: &'static str,
        value: impl std::fmt::Debug,
        remedy: impl Into<String>,
    ) -> Self {
        Self::InvalidArgument { name, value: format!("{value:?}"), remedy: remedy.into() }
    }

    pub(crate) fn mismatch(problem: String) -> Self {
        Self::SpaceMismatch { problem }
    }

    pub(crate) fn unsupported(what: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Unsupported { what: what.into(), remedy: remedy.into() }
    }

    pub(crate) fn not_finite(what: impl Into<String>, point: &[f64]) -> Self {
        Self::NotFinite { what: what.into(), point: point.to_vec() }
    }
}

/// Fails unless `found == expected`.
pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::WrongLength { what, expected, found }) }
}

/// Returns `value` if it is finite and above zero.
pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() && value > 0.0 {
        Ok(value)
    } else {
        Err(Error::invalid(name, value, "give a finite number above zero"))
    }
}

/// Fails unless a relative `tolerance` lies between 0 and 1.
pub(crate) fn check_tolerance(tolerance: f64) -> Result<()> {
    if tolerance > 0.0 && tolerance < 1.0 {
        Ok(())
    } else {
        Err(Error::invalid("tolerance", tolerance, "give a number between 0 and 1"))
    }
}

/// Returns `value`, which is a norm of `what` or a product with it, if it is finite.
pub(crate) fn check_finite(what: &str, value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(Error::not_finite(what, &[])) }
}
