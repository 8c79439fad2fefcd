//! Short parallel loops that follow each other closely.
//!
//! Waking a thread takes as long as a small sweep, and on a virtual machine longer. So the caller does not hand its
//! loop to rayon and sleep: it starts at once, and the pool's other threads join in and stay awake for the next loop.

use rayon::{Yield, prelude::*};
use std::{
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

/// How long a thread with nothing to do stays awake.
const PATIENCE: Duration = Duration::from_millis(1);
/// After this it goes back to the pool in any case, where other work may be waiting for it.
const LONGEST_WATCH: Duration = Duration::from_millis(20);

/// The next task of one thread's stretch, in a cache line of its own.
#[repr(align(128))]
struct Cursor(AtomicUsize);

/// Runs `task` on `0..count`. Each thread takes a stretch of consecutive tasks, and then helps with the others.
pub(crate) fn share(count: usize, task: &(dyn Fn(usize) + Sync)) {
    if rayon::current_num_threads() == 1 {
        return (0..count).for_each(task);
    }
    if rayon::current_thread_index().is_some() {
        // The caller has a pool or a parallel loop of its own.
        return (0..count).into_par_iter().with_max_len(1).for_each(task);
    }
    keep_awake();
    let threads = rayon::current_num_threads().min(count).max(1);
    let start = |thread: usize| thread * count / threads;
    let cursors: Vec<Cursor> = (0..threads).map(|thread| Cursor(start(thread).into())).collect();
    let busy = AtomicUsize::new(threads);
    let work = |own: usize| {
        for thread in (own..threads).chain(0..own) {
            let next =
                || Some(cursors[thread].0.fetch_add(1, Relaxed)).filter(|&next| next < start(thread + 1));
            std::iter::from_fn(next).for_each(task);
        }
        busy.fetch_sub(1, Relaxed);
    };
    rayon::in_place_scope(|scope| {
        (1..threads).for_each(|thread| scope.spawn(move |_| work(thread)));
        work(0);
        let done = Instant::now();
        while busy.load(Relaxed) > 0 && done.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
    });
}

/// The same with a task for each of `items`.
pub(crate) fn share_out<I: Send>(items: impl Iterator<Item = I>, task: impl Fn(I) + Sync) {
    let items: Vec<_> = items.map(|item| Mutex::new(Some(item))).collect();
    let take = |index: usize| items[index].lock().unwrap_or_else(PoisonError::into_inner).take();
    share(items.len(), &|index| take(index).into_iter().for_each(&task));
}

/// The same, with the result of each task.
pub(crate) fn share_map<R: Send>(count: usize, task: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..count).map(|_| None).collect();
    share_out(results.iter_mut().enumerate(), |(index, result)| *result = Some(task(index)));
    results.into_iter().flatten().collect()
}

/// Has the pool's threads, but for the one whose place the caller takes, watch for work.
fn keep_awake() {
    static WATCHING: AtomicUsize = AtomicUsize::new(0);
    if WATCHING.compare_exchange(0, rayon::current_num_threads(), Relaxed, Relaxed).is_err() {
        return;
    }
    rayon::spawn_broadcast(|thread| {
        let [start, mut last_work] = [Instant::now(); 2];
        while thread.index() > 0 && last_work.elapsed() < PATIENCE && start.elapsed() < LONGEST_WATCH {
            match rayon::yield_now() {
                Some(Yield::Executed) => last_work = Instant::now(),
                _ => std::thread::yield_now(),
            }
        }
        WATCHING.fetch_sub(1, Relaxed);
    });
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
    }
}
