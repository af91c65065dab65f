//! Waiting until the pool has no work at all.
//!
//! No job is counted for this. All work is on a seat, in the injector, or recorded there as absent,
//! and it passes from one to the next before it leaves the last. So with the injector locked and
//! idle, all seats being free means that nothing is left. Whoever frees the last seat checks.

use std::task::{Poll, Waker};

use super::{Pool, block_on};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};

#[derive(Debug, Default)]
pub(super) struct Quiescence {
    watched: AtomicBool,
    watchers: Mutex<Watchers>,
}

#[derive(Debug, Default)]
struct Watchers {
    wakers: Vec<Waker>,
    /// How often the pool was found quiet, so that a watcher cannot miss a short pause.
    sightings: u64,
    /// The executor is gone, so the threads end when the work does.
    closing: bool,
}

impl Pool {
    /// Blocks until there is a moment without work. The caller is not a task of this pool.
    pub(crate) fn wait_for_quiescence(&self) {
        let quiescence = &self.quiescence;
        let start = quiescence.watchers.lock().sightings;
        block_on(None, |waker| {
            let mut watchers = quiescence.watchers.lock();
            if watchers.sightings == start {
                watchers.wakers.extend(waker.cloned());
                quiescence.watched.store(true, Relaxed);
                drop(watchers);
                self.check_quiescence();
                watchers = quiescence.watchers.lock();
            }
            match watchers.sightings == start {
                true => Poll::Pending,
                false => Poll::Ready(()),
            }
        });
    }

    /// Lets the threads end once there is no work.
    pub(super) fn close_when_quiescent(&self) {
        let mut watchers = self.quiescence.watchers.lock();
        watchers.closing = true;
        self.quiescence.watched.store(true, Relaxed);
        drop(watchers);
        self.check_quiescence();
    }

    #[inline]
    pub(super) fn note_possible_quiescence(&self) {
        if self.quiescence.watched.load(Relaxed) {
            self.check_quiescence();
        }
    }

    #[cold]
    fn check_quiescence(&self) {
        let mut watchers = self.quiescence.watchers.lock();
        let injector = self.injector.lock();
        // If a seat is taken, this reading makes the thread that frees it see `watched`.
        if self.census.read_in_order().free_seats() < self.workers() || !injector.is_idle() {
            return;
        }
        drop(injector);
        self.quiescence.watched.store(false, Relaxed);
        watchers.sightings += 1;
        if watchers.closing {
            self.dormitory.close();
        }
        watchers.wakers.drain(..).for_each(Waker::wake);
    }
}
