//! Short parallel loops that follow each other closely.
//!
//! Waking a thread takes as long as a small sweep, and on a virtual machine longer. Rayon's threads fall asleep between
//! sweeps, and so does the caller during one: a second thread then slows a solve of 10⁵ unknowns. So the caller starts
//! at once, and a team of helpers, as many as rayon's other threads, joins in and stays awake for the next loop.
#![allow(unsafe_code)]

use rayon::prelude::*;
use std::{
    panic::{self, AssertUnwindSafe},
    sync::{
        LazyLock, Mutex, PoisonError, RwLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread::{self, Thread},
    time::{Duration, Instant},
};

/// How long a thread with nothing to do stays awake.
const PATIENCE: Duration = Duration::from_millis(1);

/// What each thread of the team runs, given its number.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// A helper holds it for reading while it runs the job.
static JOB: RwLock<Option<Job<'static>>> = RwLock::new(None);
/// The number of jobs so far.
static POSTED: AtomicUsize = AtomicUsize::new(0);
static TEAM: LazyLock<Mutex<Team>> = LazyLock::new(|| Team::start().into());

/// The next task of one thread's stretch, in a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Cursor(AtomicUsize);

struct Team {
    helpers: Vec<Thread>,
    /// The caller's, then one for each helper.
    cursors: Vec<Cursor>,
}

/// Runs `task` on `0..count`, without allocating.
pub(crate) fn share(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if count <= 1 || rayon::current_num_threads() == 1 {
        return (0..count).for_each(task);
    }
    // A caller within a pool keeps to that pool, and one that finds the team busy goes to rayon's.
    let team = rayon::current_thread_index().is_none().then(|| TEAM.try_lock().ok()).flatten();
    match team.map(|team| team.run(count, task)) {
        Some(outcome) => outcome.unwrap_or_else(|payload| panic::resume_unwind(payload)),
        None => (0..count).into_par_iter().with_max_len(1).for_each(task),
    }
}

/// The same with a task for each of `items`.
pub(crate) fn share_out<I>(items: impl ExactSizeIterator<Item = I> + Send, task: impl Fn(I) + Sync) {
    let (count, items) = (items.len(), Mutex::new(items));
    let next = || items.lock().unwrap_or_else(PoisonError::into_inner).next();
    share(count, &|_| next().into_iter().for_each(&task));
}

/// The same, with the result of each task.
pub(crate) fn share_map<R: Send>(count: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    share_out(results.iter_mut().enumerate(), |(index, result)| *result = Some(task(index)));
    results.into_iter().flatten().collect()
}

impl Team {
    /// Where a helper cannot start, the others take its stretch.
    fn start() -> Self {
        let count = rayon::current_num_threads();
        let spawn = |own: usize| thread::Builder::new().name("hypercross".into()).spawn(move || help(own));
        let helpers = (1..count).flat_map(spawn).map(|handle| handle.thread().clone()).collect();
        Self { helpers, cursors: (0..count).map(|_| Cursor::default()).collect() }
    }

    /// Each thread takes a stretch of consecutive tasks, and then helps with the others. Returns a task's panic.
    fn run(&self, count: usize, task: &(dyn Fn(usize) + Sync)) -> thread::Result<()> {
        let (threads, outcome) = (self.cursors.len(), Mutex::new(Ok(())));
        let start = |thread: usize| thread * count / threads;
        (0..threads).for_each(|thread| self.cursors[thread].0.store(start(thread), Relaxed));
        let drain = |thread: usize| {
            let next = || {
                Some(self.cursors[thread].0.fetch_add(1, Relaxed)).filter(|&next| next < start(thread + 1))
            };
            std::iter::from_fn(next).for_each(task);
        };
        let job = |own: usize| {
            let work = AssertUnwindSafe(|| (own..threads).chain(0..own).for_each(drain));
            if let Err(payload) = panic::catch_unwind(work) {
                *outcome.lock().unwrap_or_else(PoisonError::into_inner) = Err(payload);
            }
        };
        {
            let _withdrawal = Withdrawal;
            // SAFETY: only the lifetime changes. A helper uses the job only while it holds `JOB` for reading, and
            // `_withdrawal` waits for those and takes the job away before it ends, also on a panic.
            post(Some(unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(&job) }));
            POSTED.fetch_add(1, Relaxed);
            self.helpers.iter().take(count - 1).for_each(Thread::unpark);
            job(0);
        }
        outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Takes the job away when dropped.
struct Withdrawal;

impl Drop for Withdrawal {
    fn drop(&mut self) {
        post(None);
    }
}

/// Replaces the job, once no helper is in the last one.
fn post(job: Option<Job<'static>>) {
    let start = Instant::now();
    while JOB.try_write().is_err() && start.elapsed() < PATIENCE {
        thread::yield_now();
    }
    *JOB.write().unwrap_or_else(PoisonError::into_inner) = job;
}

/// The life of helper `own`.
fn help(own: usize) {
    let (mut seen, mut last_job) = (0, Instant::now());
    loop {
        let posted = POSTED.load(Relaxed);
        if std::mem::replace(&mut seen, posted) != posted {
            let job = JOB.read().unwrap_or_else(PoisonError::into_inner);
            job.iter().for_each(|job| job(own));
            last_job = Instant::now();
        } else if last_job.elapsed() < PATIENCE {
            thread::yield_now();
        } else {
            thread::park();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_task_runs_once_from_outside_the_pool_and_from_within() {
        let check = |count: usize| {
            let mut runs = vec![0; count];
            share_out(runs.iter_mut(), |runs| *runs += 1);
            assert_eq!(runs, vec![1; count]);
        };
        (0..40).for_each(check);
        (0..40).into_par_iter().for_each(check);
        share(40, &check);
    }

    #[test]
    fn a_panic_of_any_task_reaches_the_caller() {
        for failing in 0..8 {
            assert!(panic::catch_unwind(|| share(8, &|task| assert_ne!(task, failing))).is_err());
        }
    }
}
