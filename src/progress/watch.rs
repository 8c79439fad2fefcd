//! An observer that several pieces of work share.

use super::{Event, Observer};
use crate::{Error, Result, ranks::Ranks};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::{
    fmt,
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Mutex, PoisonError, mpsc},
};

/// The observer of a set of options, if it has one. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Watch(Option<Arc<Shared>>);

struct Shared {
    observer: Arc<Mutex<dyn Observer>>,
    /// One thread, on which the observer is called for work within a rayon pool, one call at a time.
    aside: Mutex<Option<ThreadPool>>,
}

impl Watch {
    pub(crate) fn new(observer: impl Observer + 'static) -> Self {
        Self(Some(Arc::new(Shared { observer: Arc::new(Mutex::new(observer)), aside: Mutex::default() })))
    }

    /// Tells the observer. Collective: if one rank cancels, all do.
    pub(crate) fn notify(&self, event: Event, ranks: &Ranks) -> Result<()> {
        let cancelled = self.call(move |observer| observer.observe(event).is_break());
        if ranks.any(cancelled) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Tells the observer that the work has ended, and passes its `outcome` on.
    pub(crate) fn finish<R>(&self, outcome: R) -> R {
        self.call(|observer| observer.finish());
        outcome
    }

    pub(crate) fn pause(&self) {
        self.call(|observer| observer.pause());
    }

    pub(crate) fn resume(&self) {
        self.call(|observer| observer.resume());
    }

    pub(crate) fn has_observer(&self) -> bool {
        self.0.is_some()
    }

    /// An observer is locked while it runs, and may itself do threaded work. A thread of rayon that waits for such work
    /// takes up other tasks, which may need the same lock. So those threads leave the call to another.
    fn call<R: Default + Send + 'static>(
        &self,
        call: impl FnOnce(&mut dyn Observer) -> R + Send + 'static,
    ) -> R {
        let Some(shared) = &self.0 else { return R::default() };
        let observer = shared.observer.clone();
        let call = move || call(&mut *observer.lock().unwrap_or_else(PoisonError::into_inner));
        if rayon::current_thread_index().is_none() {
            return call();
        }
        let mut aside = shared.aside.lock().unwrap_or_else(PoisonError::into_inner);
        *aside = aside.take().or_else(|| ThreadPoolBuilder::new().num_threads(1).build().ok());
        let Some(pool) = &*aside else { return call() };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || drop(sender.send(panic::catch_unwind(AssertUnwindSafe(call)))));
        let outcome = receiver.recv().unwrap_or_else(|_| Ok(R::default()));
        outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(observer)" } else { "None" })
    }
}
