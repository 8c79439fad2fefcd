//! Running a program on the ranks of an MPI job, so that all end alike.

use super::{
    Link, Ranks, settle,
    world::{Abandoned, World},
};
use crate::{Error, Result};
use std::panic::{self, AssertUnwindSafe};

impl Ranks {
    /// Runs `work` on every rank of the MPI job, or on this process alone if `mpirun` did not start it.
    ///
    /// MPI starts here unless the program has started it, and ends once nothing refers to these ranks. It cannot
    /// start again, so put all the work in one call. Calls may nest, to recover from an error.
    ///
    /// A program that starts MPI itself must ask for `MPI_THREAD_SERIALIZED`, or for `MPI_THREAD_MULTIPLE` if its other
    /// threads call MPI meanwhile. The library's messages travel on a duplicate of the world communicator.
    ///
    /// # Errors
    /// If `work` fails or panics on any rank, it ends on all: a rank that waits for the failed one is unwound to here,
    /// and gets [`Error::Rank`] with the same message. So do ranks that find each other in different calls.
    pub fn run<T>(work: impl FnOnce(&Ranks) -> Result<T>) -> Result<T> {
        let world = World::join()?;
        let ranks = Ranks(Some(world.clone()));
        world.enter();
        let outcome = match panic::catch_unwind(AssertUnwindSafe(|| work(&ranks))) {
            Ok(outcome) => outcome,
            Err(payload) if payload.is::<Abandoned>() => Err(Error::Cancelled),
            Err(payload) => {
                let text =
                    payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
                let message = format!("it panicked: {}", text.unwrap_or("see its output"));
                world.leave(Some(Error::Rank { rank: world.place().0, message }));
                panic::resume_unwind(payload)
            }
        };
        settle(outcome, |own| world.leave(own))
    }
}
