//! The ranks of an MPI job.
//!
//! Every collective call starts with a *meeting*, at which each rank says which call it is in. A rank that leaves
//! [`Ranks::run`](super::Ranks::run) comes to one last meeting. So whoever waits for it learns why, and unwinds.

use super::{
    Link, Traffic, after_the_run, digest,
    session::{Channel, Session},
};
use crate::{Error, Result, memory::granted, scalar::Pair};
use mpi::{
    collective::SystemOperation,
    environment,
    topology::SimpleCommunicator,
    traits::{Communicator, CommunicatorCollectives, Destination, Equivalence, Root, Source},
};
use std::{
    cell::Cell,
    sync::{Arc, Mutex, MutexGuard, PoisonError, Weak},
};

/// MPI counts entries in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;

const OUT_OF_STEP: &str = "it is not in the same call as rank 0: have all ranks make the same calls, with the same \
                           arguments. So evaluate no spread field inside a closure, and implement `ranks` for a map or \
                           system of your own on spread vectors";

/// What a rank unwinds with when the run has ended.
pub(super) struct Abandoned;

static CURRENT: Mutex<Weak<World>> = Mutex::new(Weak::new());

thread_local! {
    /// The meetings that this thread has been to.
    static MEETINGS: Cell<u64> = const { Cell::new(0) };
}

/// The result of `work`, and the world if `work` met other ranks in it.
pub(super) fn met_during<R>(work: impl FnOnce() -> R) -> (R, Option<Arc<World>>) {
    let (before, result) = (MEETINGS.get(), work());
    let current = || CURRENT.lock().unwrap_or_else(PoisonError::into_inner).upgrade();
    (result, (MEETINGS.get() != before).then(current).flatten())
}

#[derive(Default)]
struct State {
    traffic: Traffic,
    /// The calls of `Ranks::run` that are under way.
    depth: usize,
    /// Open from the start of the outermost call to its end.
    channel: Option<Channel>,
    /// Why the innermost has ended on all ranks. No thread meets the others until it has returned.
    ended: Option<Error>,
}

impl State {
    /// Outside a run there is nobody to meet: the others may have ended MPI.
    fn all(&self) -> &SimpleCommunicator {
        &self.channel.as_ref().unwrap_or_else(|| panic!("{}", after_the_run())).0
    }
}

/// What a meeting found.
enum Meeting {
    /// All ranks are in one call, with these values.
    InStep(Vec<f64>),
    /// All are in one call, and one has failed.
    Failed(Error),
    OutOfStep(Error),
}

pub(super) struct World {
    place: (usize, usize),
    memory: u64,
    /// Its lock also keeps threads from calling MPI at the same time.
    state: Mutex<State>,
    session: Session,
}

impl World {
    /// The one that exists, or a new one.
    pub(super) fn join() -> Result<Arc<Self>> {
        let mut current = CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
        if environment::is_finalized() {
            return Err(Error::unsupported(
                "starting MPI after it has ended",
                "put all the work in one `Ranks::run`",
            ));
        }
        if let Some(world) = current.upgrade() {
            return Ok(world);
        }
        let session = Session::start()?;
        let channel = Channel::open(&session);
        let all = &channel.0;
        let place = (all.rank() as usize, all.size() as usize);
        let mut memory = 0;
        all.all_reduce_into(&granted(all.split_shared(0).size() as u64), &mut memory, SystemOperation::min());
        let state = Mutex::new(State { channel: Some(channel), ..State::default() });
        let world = Arc::new(Self { place, memory, state, session });
        *current = Arc::downgrade(&world);
        Ok(world)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts a run. Within another, a rank that has failed there ends that one.
    pub(super) fn enter(&self) {
        if self.is_running() {
            self.gather(digest("enter"), 0.0);
        }
        let mut state = self.lock();
        state.channel.get_or_insert_with(|| Channel::open(&self.session));
        state.depth += 1;
    }

    /// Ends a run in which this rank has met the `own` error, if any. Returns the error that all ranks end with.
    pub(super) fn leave(&self, own: Option<Error>) -> Option<Error> {
        let mut state = self.lock();
        state.depth -= 1;
        let error = state.ended.take().or_else(|| match self.meet(&mut state, digest("leave"), 0.0, own) {
            Meeting::InStep(_) => None,
            Meeting::Failed(error) | Meeting::OutOfStep(error) => Some(error),
        });
        if state.depth == 0 {
            state.channel = None;
        }
        error
    }

    /// `own` is the error of a rank that has failed.
    fn meet(&self, state: &mut State, purpose: u64, value: f64, own: Option<Error>) -> Meeting {
        state.traffic.meetings += 1;
        MEETINGS.set(MEETINGS.get() + 1);
        let (words, mut all) = ([purpose, value.to_bits(), own.is_some().into()], vec![0; 3 * self.place.1]);
        state.all().all_gather_into(&words[..], &mut all[..]);
        let said = || all.as_chunks::<3>().0.iter();
        let stray = said().position(|&[purpose, ..]| purpose != all[0]);
        match (said().position(|&[.., has_failed]| has_failed == 1), stray) {
            (None, None) => Meeting::InStep(said().map(|&[_, value, _]| f64::from_bits(value)).collect()),
            (Some(rank), None) => Meeting::Failed(Self::share(state.all(), rank, own)),
            (Some(rank), Some(_)) => Meeting::OutOfStep(Self::share(state.all(), rank, own)),
            (None, Some(rank)) => Meeting::OutOfStep(Error::Rank { rank, message: OUT_OF_STEP.into() }),
        }
    }

    /// A meeting within a run, and the lock for the rest of the call. Ranks that are out of step unwind to
    /// `Ranks::run`, without a message.
    fn attend(
        &self,
        purpose: u64,
        value: f64,
        own: Option<Error>,
    ) -> (MutexGuard<'_, State>, Result<Vec<f64>>) {
        let mut state = self.lock();
        if state.ended.is_none() {
            match self.meet(&mut state, purpose, value, own) {
                Meeting::InStep(values) => return (state, Ok(values)),
                Meeting::Failed(error) => return (state, Err(error)),
                Meeting::OutOfStep(error) => state.ended = Some(error),
            }
        }
        drop(state);
        std::panic::resume_unwind(Box::new(Abandoned))
    }

    /// The error of `rank`, on every rank. Data that is not finite keeps its type, since steppers and Newton's
    /// method recover from that.
    fn share(all: &SimpleCommunicator, rank: usize, own: Option<Error>) -> Error {
        let (text, point) = match &own {
            Some(Error::NotFinite { what, point }) => (what.clone(), [&[1.0], &point[..]].concat()),
            Some(Error::Rank { message, .. }) => (message.clone(), Vec::new()),
            other => (other.as_ref().map_or(String::new(), Error::to_string), Vec::new()),
        };
        let (text, point) = (broadcast(all, rank, text.into_bytes()), broadcast(all, rank, point));
        let text = String::from_utf8_lossy(&text).into_owned();
        match (point.split_first(), own) {
            (Some((_, point)), _) => Error::not_finite(text, point),
            (None, Some(own)) if own.to_string() == text => own,
            _ => Error::Rank { rank, message: text },
        }
    }
}

fn broadcast<T: Equivalence + Clone + Default>(
    all: &SimpleCommunicator,
    rank: usize,
    mut values: Vec<T>,
) -> Vec<T> {
    let mut length = values.len() as u64;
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
        self.lock().traffic
    }

    fn is_running(&self) -> bool {
        self.lock().depth > 0
    }

    fn memory(&self) -> u64 {
        self.memory
    }

    fn gather(&self, purpose: u64, value: f64) -> Vec<f64> {
        self.attend(purpose, value, None).1.unwrap_or_default()
    }

    fn sum_each(&self, purpose: u64, values: &mut [f64]) {
        let (state, _) = self.attend(digest((purpose, values.len())), 0.0, None);
        let first = state.all().process_at_rank(0);
        // One rank adds, so that all get the same bits.
        for values in values.chunks_mut(LONGEST_MESSAGE) {
            if self.place.0 == 0 {
                first.reduce_into_root(&values.to_vec()[..], values, SystemOperation::sum());
            } else {
                first.reduce_into(values, SystemOperation::sum());
            }
            first.broadcast_into(values);
        }
    }

    fn first_error(&self, own: Option<Error>) -> Option<Error> {
        self.attend(digest("agree"), 0.0, own).1.err()
    }

    fn exchange(&self, purpose: u64, block: usize, counts: [&[usize]; 2], vectors: Pair) {
        let (mut state, _) = self.attend(purpose, 0.0, None);
        match vectors {
            Pair::Double(input, output) => exchange(&mut state, block, counts, input, output),
            Pair::Single(input, output) => exchange(&mut state, block, counts, input, output),
        }
    }
}

/// Messages go only between ranks that have something for each other.
fn exchange<T: Equivalence>(
    state: &mut State,
    block: usize,
    [sent, received]: [&[usize]; 2],
    mut input: &[T],
    mut output: &mut [T],
) {
    let mut traffic = state.traffic;
    let all = state.all();
    mpi::request::scope(|scope| {
        let (mut receipts, mut dispatches) = (Vec::new(), Vec::new());
        for (rank, (sent, received)) in (0..).zip(sent.iter().zip(received)) {
            let peer = all.process_at_rank(rank);
            for message in
                output.split_off_mut(..received * block).unwrap_or_default().chunks_mut(LONGEST_MESSAGE)
            {
                receipts.push(peer.immediate_receive_into(scope, message));
            }
            for message in input.split_off(..sent * block).unwrap_or_default().chunks(LONGEST_MESSAGE) {
                dispatches.push(peer.immediate_send(scope, message));
                traffic.messages += 1;
                traffic.bytes += size_of_val(message) as u64;
            }
        }
        receipts.into_iter().chain(dispatches).for_each(|request| request.wait_without_status());
    });
    state.traffic = traffic;
}
