//! The processes that share a run.

/// The processes over which a vector is spread: one, unless it comes from an MPI job.
///
/// Every method is collective: all ranks must call it, in the same order.
#[derive(Clone, Debug, Default)]
pub struct Ranks {
    _private: (),
}

impl Ranks {
    /// This process's number, from 0.
    pub fn rank(&self) -> usize {
        0
    }

    /// The number of processes.
    pub fn count(&self) -> usize {
        1
    }

    /// The sum of `value` over the ranks, the same bits on each.
    pub fn sum(&self, value: f64) -> f64 {
        value
    }

    /// Replaces each of `values` by its sum over the ranks.
    pub fn sum_each(&self, _values: &mut [f64]) {}

    /// The largest `value` of any rank.
    pub fn max(&self, value: f64) -> f64 {
        value
    }

    /// `outcome`, unless another rank's is an error: then that error, on every rank.
    pub(crate) fn agree<T>(&self, outcome: crate::Result<T>) -> crate::Result<T> {
        outcome
    }

    /// Fails on more than one rank: `what` is not distributed.
    pub(crate) fn refuse(&self, what: &str) -> crate::Result<()> {
        if self.count() == 1 {
            return Ok(());
        }
        Err(crate::Error::unsupported(format!("{what} on several ranks"), "do it on one process"))
    }
}
