//! What the library holds of MPI itself: the start and the end, and a communicator of its own.
#![allow(unsafe_code)]

use crate::{Error, Result};
use mpi::{
    environment::{self, Threading},
    topology::SimpleCommunicator,
    traits::Communicator,
};
use std::{
    sync::mpsc::{self, Sender},
    thread::{self, JoinHandle},
};

/// Keeps MPI running until it is dropped. If the host program has started MPI, ending it is left to that.
///
/// MPI must end on the thread that started it, but the last field that refers to the ranks may be dropped on any.
/// So one thread does both, and sleeps in between.
pub(super) struct Session(Option<(Sender<()>, JoinHandle<()>)>);

impl Session {
    pub(super) fn start() -> Result<Self> {
        let (started, has_started) = mpsc::channel::<()>();
        let (running, has_ended) = mpsc::channel();
        let keep = move || {
            let _universe = mpi::initialize_with_threading(Threading::Serialized);
            drop(started);
            let _ = has_ended.recv();
        };
        let keeper =
            thread::Builder::new().name("hypercross-mpi".into()).spawn(keep).map_err(Error::other)?;
        let _ = has_started.recv();
        let session = Self(Some((running, keeper)));
        if environment::threading_support() < Threading::Serialized {
            let remedy = "start it with `Threading::Serialized`, or leave that to `Ranks::run`";
            return Err(Error::unsupported("an MPI that only one thread may call", remedy));
        }
        Ok(session)
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some((running, keeper)) = self.0.take() {
            drop(running);
            let _ = keeper.join();
        }
    }
}

/// A duplicate of the world communicator. No receive of the host program can take the messages sent on it.
pub(super) struct Channel(pub(super) SimpleCommunicator);

// SAFETY: a communicator is a handle that is valid in the whole process. `Session::start` has checked that any thread
// may call MPI, and the lock that a channel is kept in lets one do so at a time.
unsafe impl Send for Channel {}

impl Channel {
    /// Collective.
    pub(super) fn open(_: &Session) -> Self {
        Self(SimpleCommunicator::world().duplicate())
    }
}
