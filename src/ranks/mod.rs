//! The processes that share a run. `docs/clusters.md` is the guide.

#[cfg(feature = "mpi")]
mod job;
#[cfg(feature = "mpi")]
mod session;
#[cfg(feature = "mpi")]
mod world;

use crate::{Error, Result, Scalar, scalar::Pair};
use std::{
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
    sync::Arc,
};

/// The processes over which vectors are spread. The default is this process alone; with the feature `mpi`,
/// `Ranks::run` gives those of an MPI job. Cloning is cheap.
///
/// Sums and maxima are collective, as is all work on a space of several ranks: every rank must make the same calls,
/// in the same order, and before `Ranks::run` returns. After that, a collective call returns an error, or panics with
/// it if the call returns no `Result`.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<dyn Link>>);

/// What connects several ranks. All methods but the first four are collective, and all ranks must give one `purpose`.
trait Link: Send + Sync {
    /// This rank, and the number of ranks.
    fn place(&self) -> (usize, usize);
    fn traffic(&self) -> Traffic;
    /// Whether a call of `Ranks::run` is under way.
    fn is_running(&self) -> bool;
    /// The least share of its machine's memory that any rank has, in bytes.
    fn memory(&self) -> u64;
    /// The `value` of each rank.
    fn gather(&self, purpose: u64, value: f64) -> Vec<f64>;
    fn sum_each(&self, purpose: u64, values: &mut [f64]);
    /// The error of the first rank that has one.
    fn first_error(&self, own: Option<Error>) -> Option<Error>;
    fn exchange(&self, purpose: u64, block: usize, counts: [&[usize]; 2], vectors: Pair);
}

/// The error of a collective call once the ranks have parted.
fn after_the_run() -> Error {
    let remedy =
        "make the call inside it, and return plain numbers, or save the field and load it on one process";
    Error::unsupported("a call on several ranks after `Ranks::run` has returned", remedy)
}

/// The same on every rank, since they run one program.
pub(crate) fn digest(purpose: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    purpose.hash(&mut hasher);
    hasher.finish()
}

/// `outcome`, unless `first_error` finds one on any rank, given this rank's.
fn settle<T>(outcome: Result<T>, first_error: impl FnOnce(Option<Error>) -> Option<Error>) -> Result<T> {
    match outcome {
        Ok(value) => first_error(None).map_or(Ok(value), Err),
        Err(own) => Err(first_error(Some(own)).unwrap_or(Error::Cancelled)),
    }
}

/// Numbers as the purpose of a call, bit for bit.
pub(crate) struct Bits<'a, T>(pub(crate) &'a [T]);

impl<T: Scalar> Hash for Bits<'_, T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|value| value.widen().to_bits().hash(state));
    }
}

/// What one rank has sent so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// Bytes of coefficients.
    pub bytes: u64,
    /// The messages that carried them.
    pub messages: u64,
    /// Meetings of all ranks: one for each sum or maximum, and one before each exchange of messages.
    pub meetings: u64,
}

impl Ranks {
    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.place().0)
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |link| link.place().1)
    }

    /// The sum of `value` over the ranks, the same bits on each.
    pub fn sum(&self, value: f64) -> f64 {
        self.sum_for("sum", value)
    }

    /// Replaces each of `values` by its sum over the ranks.
    pub fn sum_each(&self, values: &mut [f64]) {
        self.sum_each_for("sums", values);
    }

    /// The largest `value` of any rank, or NaN if one is.
    pub fn max(&self, value: f64) -> f64 {
        let larger = |a: f64, b: f64| if b > a || b.is_nan() { b } else { a };
        self.0
            .as_ref()
            .map_or(value, |link| link.gather(digest("max"), value).into_iter().fold(value, larger))
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.0.as_ref().map_or(Traffic::default(), |link| link.traffic())
    }

    /// The memory that each rank may count on, where it differs from the machine's.
    pub(crate) fn memory(&self) -> Option<u64> {
        self.0.as_ref().map(|link| link.memory())
    }

    /// Fails once the ranks have parted. A call that returns a `Result` asks this, or [`agree`](Self::agree), first.
    pub(crate) fn check_running(&self) -> Result<()> {
        if self.0.as_ref().is_none_or(|link| link.is_running()) { Ok(()) } else { Err(after_the_run()) }
    }

    /// A sum that ends the run unless all ranks give the same `purpose`.
    pub(crate) fn sum_for(&self, purpose: impl Hash, value: f64) -> f64 {
        self.0.as_ref().map_or(value, |link| link.gather(digest(purpose), value).iter().sum())
    }

    pub(crate) fn sum_each_for(&self, purpose: impl Hash, values: &mut [f64]) {
        if let Some(link) = &self.0 {
            link.sum_each(digest(purpose), values);
        }
    }

    /// Ends the run unless all ranks give the same `arguments`.
    pub(crate) fn insist_on(&self, arguments: impl Hash) {
        self.sum_for(arguments, 0.0);
    }

    /// Whether `flag` is set on any rank.
    pub(crate) fn any(&self, flag: bool) -> bool {
        self.sum_for("any", f64::from(flag)) > 0.0
    }

    /// Sends `counts[0][rank]` blocks of the input to each rank in turn, and fills the output with `counts[1][rank]`
    /// from each.
    pub(crate) fn exchange<T: Scalar>(
        &self,
        purpose: impl Hash,
        block: usize,
        counts: [&[usize]; 2],
        input: &[T],
        output: &mut [T],
    ) {
        if let Some(link) = &self.0 {
            link.exchange(digest((purpose, block, size_of::<T>())), block, counts, T::pair(input, output));
        }
    }

    /// Runs an iteration on `vector`, whose map says that these are its ranks. If it says one process and yet meets
    /// others, the vector must be the same on all: else it is spread after all, and its norms were wrong.
    pub(crate) fn iterate<T: Scalar, R>(&self, vector: &mut [T], work: impl FnOnce(&mut [T]) -> R) -> R {
        #[cfg(feature = "mpi")]
        if self.0.is_none() {
            let (outcome, met) = world::met_during(|| work(vector));
            Self(met.map(|world| world as _)).insist_on(Bits(vector));
            return outcome;
        }
        work(vector)
    }

    /// `outcome`, unless some rank's is an error: then that error, on every rank.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let Some(link) = &self.0 else { return outcome };
        self.check_running()?;
        settle(outcome, |own| link.first_error(own))
    }

    /// Fails on more than one rank: `what` is not distributed.
    pub(crate) fn refuse(&self, what: &str) -> Result<()> {
        if self.count() == 1 {
            return Ok(());
        }
        Err(Error::unsupported(format!("{what} on several ranks"), "do it on one process"))
    }
}

impl fmt::Debug for Ranks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ranks({} of {})", self.rank(), self.count())
    }
}
