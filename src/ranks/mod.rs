//! The processes that share a run. `docs/clusters.md` is the guide.

#[cfg(feature = "mpi")]
mod job;
#[cfg(feature = "mpi")]
mod world;

use crate::{Error, Result, Scalar, scalar::Pair};
use std::{fmt, sync::Arc};

/// The processes over which vectors are spread. The default is this process alone; with the feature `mpi`,
/// `Ranks::run` gives those of an MPI job. Cloning is cheap.
///
/// Sums and maxima are collective, as is all work on a space of several ranks: every rank must make the same calls,
/// in the same order.
#[derive(Clone, Default)]
pub struct Ranks(Option<Arc<dyn Link>>);

/// What connects several ranks. All methods but the first two are collective.
trait Link: Send + Sync {
    /// This rank, and the number of ranks.
    fn place(&self) -> (usize, usize);
    fn traffic(&self) -> Traffic;
    /// The `value` of each rank.
    fn gather(&self, value: f64) -> Vec<f64>;
    fn sum_each(&self, values: &mut [f64]);
    /// The error of the first rank that has one.
    fn first_error(&self, own: Option<Error>) -> Option<Error>;
    fn exchange(&self, block: usize, counts: [&[usize]; 2], vectors: Pair);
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
        self.0.as_ref().map_or(value, |link| link.gather(value).iter().sum())
    }

    /// Replaces each of `values` by its sum over the ranks.
    pub fn sum_each(&self, values: &mut [f64]) {
        self.0.iter().for_each(|link| link.sum_each(values));
    }

    /// The largest `value` of any rank, or NaN if one is.
    pub fn max(&self, value: f64) -> f64 {
        let larger = |a: f64, b: f64| if b > a || b.is_nan() { b } else { a };
        self.0.as_ref().map_or(value, |link| link.gather(value).into_iter().fold(value, larger))
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        self.0.as_ref().map_or(Traffic::default(), |link| link.traffic())
    }

    /// Whether `flag` is set on any rank.
    pub(crate) fn any(&self, flag: bool) -> bool {
        self.max(f64::from(flag)) > 0.0
    }

    /// Sends `counts[0][rank]` blocks of the input to each rank in turn, and fills the output with `counts[1][rank]`
    /// from each.
    pub(crate) fn exchange<T: Scalar>(
        &self,
        block: usize,
        counts: [&[usize]; 2],
        input: &[T],
        output: &mut [T],
    ) {
        if let Some(link) = &self.0 {
            link.exchange(block, counts, T::pair(input, output));
        }
    }

    /// `outcome`, unless some rank's is an error: then that error, on every rank.
    pub(crate) fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        let Some(link) = &self.0 else { return outcome };
        match outcome {
            Ok(value) => link.first_error(None).map_or(Ok(value), Err),
            Err(own) => Err(link.first_error(Some(own)).unwrap_or(Error::Cancelled)),
        }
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
