//! The ranks of an MPI job.
//!
//! Every collective call starts with a *meeting*, at which each rank says which call it is in. A rank that leaves
//! [`Ranks::run`](super::Ranks::run) comes to one last meeting. So whoever waits for it learns why, and unwinds.

use super::{Link, Traffic};
use crate::{Error, Result, scalar::Pair};
use mpi::{
    collective::SystemOperation,
    environment::{self, Threading, Universe},
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source},
};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

/// MPI counts entries in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;
/// Sets our messages apart from those of the user's program.
const TAG: i32 = 0x4858;

#[derive(Clone, Copy)]
pub(super) enum Call {
    Gather,
    SumEach,
    Agree,
    Exchange,
    Leave,
    Fail,
}

/// What a rank unwinds with when another has left.
pub(super) struct Abandoned(pub(super) Error);

pub(super) struct World {
    place: (usize, usize),
    /// Its lock also keeps threads from calling MPI at the same time.
    traffic: Mutex<Traffic>,
    /// Ends MPI when dropped, unless the user's program started it.
    _universe: Option<Universe>,
}

impl World {
    /// The one that exists, or a new one.
    pub(super) fn join() -> Result<Arc<Self>> {
        static CURRENT: Mutex<Weak<World>> = Mutex::new(Weak::new());
        let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(world) = current.upgrade() {
            return Ok(world);
        }
        if environment::is_finalized() {
            return Err(Error::unsupported(
                "starting MPI after it has ended",
                "put all the work in one `Ranks::run`",
            ));
        }
        let universe = mpi::initialize_with_threading(Threading::Serialized).map(|(universe, _)| universe);
        if environment::threading_support() < Threading::Serialized {
            let remedy = "start it with `Threading::Serialized`, or leave that to `Ranks::run`";
            return Err(Error::unsupported("an MPI that only one thread may call", remedy));
        }
        let all = SimpleCommunicator::world();
        let place = (all.rank() as usize, all.size() as usize);
        let world = Arc::new(Self { place, traffic: Mutex::default(), _universe: universe });
        *current = Arc::downgrade(&world);
        Ok(world)
    }

    fn lock(&self) -> MutexGuard<'_, Traffic> {
        self.traffic.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The `value` of each rank, if all are in the same call. `own` is the error of a rank that fails.
    pub(super) fn meet(&self, call: Call, value: f64, own: Option<Error>) -> Result<Vec<f64>> {
        let mut traffic = self.lock();
        traffic.meetings += 1;
        let mut said = vec![0.0; 2 * self.place.1];
        SimpleCommunicator::world().all_gather_into(&[f64::from(call as u8), value][..], &mut said[..]);
        let calls = || said.iter().step_by(2).map(|&call| call as u8);
        if let Some(rank) = calls().position(|call| call == Call::Fail as u8) {
            return Err(self.share(rank, own));
        }
        if let Some(rank) = calls().position(|call| call != said[0] as u8) {
            return Err(out_of_step(rank));
        }
        Ok(said.into_iter().skip(1).step_by(2).collect())
    }

    fn meet_or_unwind(&self, call: Call, value: f64) -> Vec<f64> {
        self.meet(call, value, None).unwrap_or_else(|error| abandon(error))
    }

    /// The error of `rank`, on every rank. Data that is not finite keeps its type, since steppers and Newton's
    /// method recover from that.
    fn share(&self, rank: usize, own: Option<Error>) -> Error {
        let (text, point) = match &own {
            Some(Error::NotFinite { what, point }) => (what.clone(), [&[1.0], &point[..]].concat()),
            Some(Error::Rank { message, .. }) => (message.clone(), Vec::new()),
            other => (other.as_ref().map_or(String::new(), Error::to_string), Vec::new()),
        };
        let (text, point) = (broadcast(rank, text.into_bytes()), broadcast(rank, point));
        let text = String::from_utf8_lossy(&text).into_owned();
        match (point.split_first(), own) {
            (Some((_, point)), _) => Error::not_finite(text, point),
            (None, Some(own)) if own.to_string() == text => own,
            _ => Error::Rank { rank, message: text },
        }
    }
}

fn out_of_step(rank: usize) -> Error {
    let message =
        "it is not in the same call as rank 0: have all ranks make the same calls, in the same order".into();
    Error::Rank { rank, message }
}

/// Unwinds to `Ranks::run`, without a message.
fn abandon(error: Error) -> ! {
    std::panic::resume_unwind(Box::new(Abandoned(error)))
}

fn broadcast<T: Equivalence + Clone + Default>(rank: usize, mut values: Vec<T>) -> Vec<T> {
    let (all, mut length) = (SimpleCommunicator::world(), values.len() as u64);
    all.process_at_rank(rank as i32).broadcast_into(&mut length);
    values.resize(length as usize, T::default());
    all.process_at_rank(rank as i32).broadcast_into(&mut values[..]);
    values
}

impl Link for World {
    fn place(&self) -> (usize, usize) {
        self.place
    }

    fn traffic(&self) -> Traffic {
        *self.lock()
    }

    fn gather(&self, value: f64) -> Vec<f64> {
        self.meet_or_unwind(Call::Gather, value)
    }

    fn sum_each(&self, values: &mut [f64]) {
        let lengths = self.meet_or_unwind(Call::SumEach, values.len() as f64);
        if let Some(rank) = lengths.iter().position(|&length| length != lengths[0]) {
            abandon(out_of_step(rank));
        }
        let (_lock, all) = (self.lock(), SimpleCommunicator::world());
        // One rank adds, so that all get the same bits.
        for (values, first) in
            values.chunks_mut(LONGEST_MESSAGE).map(|values| (values, all.process_at_rank(0)))
        {
            if self.place.0 == 0 {
                first.reduce_into_root(&values.to_vec()[..], values, SystemOperation::sum());
            } else {
                first.reduce_into(values, SystemOperation::sum());
            }
            first.broadcast_into(values);
        }
    }

    fn first_error(&self, own: Option<Error>) -> Option<Error> {
        let rank = self
            .meet_or_unwind(Call::Agree, f64::from(own.is_some()))
            .iter()
            .position(|&failed| failed > 0.0)?;
        let _lock = self.lock();
        Some(self.share(rank, own))
    }

    fn exchange(&self, block: usize, counts: [&[usize]; 2], vectors: Pair) {
        self.meet_or_unwind(Call::Exchange, 0.0);
        match vectors {
            Pair::Double(input, output) => exchange(&mut self.lock(), block, counts, input, output),
            Pair::Single(input, output) => exchange(&mut self.lock(), block, counts, input, output),
        }
    }
}

/// Messages go only between ranks that have something for each other.
fn exchange<T: Equivalence>(
    traffic: &mut Traffic,
    block: usize,
    [sent, received]: [&[usize]; 2],
    mut input: &[T],
    mut output: &mut [T],
) {
    let all = SimpleCommunicator::world();
    mpi::request::scope(|scope| {
        let (mut receipts, mut dispatches) = (Vec::new(), Vec::new());
        for (rank, (sent, received)) in (0..).zip(sent.iter().zip(received)) {
            let peer = all.process_at_rank(rank);
            for message in
                output.split_off_mut(..received * block).unwrap_or_default().chunks_mut(LONGEST_MESSAGE)
            {
                receipts.push(peer.immediate_receive_into_with_tag(scope, message, TAG));
            }
            for message in input.split_off(..sent * block).unwrap_or_default().chunks(LONGEST_MESSAGE) {
                dispatches.push(peer.immediate_send_with_tag(scope, message, TAG));
                traffic.messages += 1;
                traffic.bytes += size_of_val(message) as u64;
            }
        }
        receipts.into_iter().chain(dispatches).for_each(|request| request.wait_without_status());
    });
}
