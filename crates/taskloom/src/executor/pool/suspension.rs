//! Keeping a job, and no thread, until something wakes it.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::{Wake, Waker};

use super::{Job, Pool, Watch};
use crate::Priority;
use crate::sync::Mutex;

/// A place for one waiting job, with the waker that queues it again.
///
/// A wake-up may come before the job is here, since whatever it waits for gets the waker first. It
/// is then kept, and the job is queued as soon as it arrives. A stale wake-up has the same effect, so
/// a job that comes back must check what it waited for.
#[derive(Default)]
pub(crate) struct Suspension(Mutex<State>);

#[derive(Default)]
enum State {
    #[default]
    Empty,
    Woken,
    Waiting(Waiting),
}

struct Waiting {
    job: Job,
    priority: Priority,
    pool: Arc<Pool>,
    watch: Watch,
}

impl Suspension {
    pub(crate) fn waker(self: &Arc<Self>) -> Waker {
        Waker::from(Arc::clone(self))
    }

    /// Keeps `job` until the waker is woken or the job's group is stopped.
    pub(crate) fn suspend(self: Arc<Self>, job: Job, priority: Priority, pool: &Pool) {
        let group = job.group().expect("only jobs of a run are suspended");
        group.mark_suspends(pool);
        pool.add_absent();
        let waiting = Waiting {
            job,
            priority,
            pool: pool.share(),
            // SAFETY: the job keeps its group alive, and is queued only after the watch is removed.
            watch: unsafe { pool.watchers.add(group, self.waker()) },
        };
        let mut state = self.0.lock();
        if let State::Woken = std::mem::take(&mut *state) {
            drop(state);
            waiting.queue();
        } else {
            *state = State::Waiting(waiting);
        }
    }
}

impl Waiting {
    fn queue(self) {
        self.pool.watchers.remove(self.watch);
        self.pool.remove_absent(Some((self.job, self.priority)));
    }
}

impl Wake for Suspension {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let mut state = self.0.lock();
        match std::mem::take(&mut *state) {
            State::Waiting(waiting) => {
                drop(state);
                waiting.queue();
            }
            _ => *state = State::Woken,
        }
    }
}
