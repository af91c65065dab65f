//! Where the pool's threads sleep.

use std::time::Duration;

use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicUsize, Condvar, Mutex};

#[derive(Debug, Default)]
pub(super) struct Dormitory {
    state: Mutex<State>,
    bell: Condvar,
    /// Threads that will wake by themselves within a doze.
    dozers: AtomicUsize,
}

#[derive(Debug, Default)]
struct State {
    /// Wake-ups that no thread has taken yet. They keep, so none is lost to a thread that is on
    /// its way in.
    calls: usize,
    closed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Waking {
    /// The caller has counted this thread as a searcher.
    Called,
    TimedOut,
    Closed,
}

impl Dormitory {
    /// Wakes one thread, now or when one next comes to sleep.
    pub(super) fn call(&self) {
        self.state.lock().calls += 1;
        self.bell.notify_one();
    }

    /// Wakes all threads for good.
    pub(super) fn close(&self) {
        self.state.lock().closed = true;
        self.bell.notify_all();
    }

    pub(super) fn is_closed(&self) -> bool {
        self.state.lock().closed
    }

    /// Sleeps until called, or for at most `limit`.
    pub(super) fn sleep(&self, limit: Option<Duration>) -> Waking {
        let mut state = self.state.lock();
        let mut timed_out = false;
        loop {
            if state.closed {
                return Waking::Closed;
            } else if state.calls > 0 {
                state.calls -= 1;
                return Waking::Called;
            } else if timed_out {
                return Waking::TimedOut;
            }
            state = match limit {
                Some(limit) => self.bell.wait_timeout(state, limit),
                None => self.bell.wait(state),
            };
            timed_out = limit.is_some();
        }
    }

    /// Sleeps briefly, with the promise to search afterwards.
    pub(super) fn doze(&self, limit: Duration) -> Waking {
        self.dozers.fetch_add(1, Relaxed);
        let waking = self.sleep(Some(limit));
        self.dozers.fetch_sub(1, Relaxed);
        waking
    }

    #[inline]
    pub(super) fn has_dozers(&self) -> bool {
        self.dozers.load(Relaxed) > 0
    }
}
