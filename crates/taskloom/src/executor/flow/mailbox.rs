//! Jobs for the thread that started a run.

use std::collections::VecDeque;
use std::task::Waker;

use crate::executor::pool::{Job, Pool, Worker, thread_waker};
use crate::sync::{Mutex, park};

pub(crate) struct Mailbox {
    state: Mutex<State>,
    caller: Waker,
}

#[derive(Default)]
struct State {
    /// Each counts as absent work of the pool.
    jobs: VecDeque<Job>,
    closed: bool,
}

impl Mailbox {
    /// A mailbox for this thread.
    pub(crate) fn new() -> Self {
        Self {
            state: Mutex::default(),
            caller: thread_waker(),
        }
    }

    pub(super) fn post(&self, job: Job, pool: &Pool) {
        pool.add_absent();
        self.state.lock().jobs.push_back(job);
        self.caller.wake_by_ref();
    }

    pub(crate) fn close(&self) {
        self.state.lock().closed = true;
        self.caller.wake_by_ref();
    }

    /// Executes the jobs as they come, and nothing else, until the mailbox is closed.
    pub(crate) fn serve(&self, pool: &Pool) {
        Worker::without_seat(|limit| {
            let mut state = self.state.lock();
            let (job, closed) = (state.jobs.pop_front(), state.closed);
            drop(state);
            match job {
                Some(job) => pool.execute_here(job),
                None if !closed => park(limit),
                None => {}
            }
            closed
        });
    }
}
