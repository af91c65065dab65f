//! The queue that all threads share: for work from outside, and for work that its worker gave up.

use std::collections::VecDeque;

use super::{Group, Job};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicUsize, Mutex, MutexGuard, Padded};

#[derive(Debug, Default)]
pub(super) struct Injector {
    queues: Padded<Mutex<Queues>>,
    /// A copy of the number of jobs, to look at without the lock.
    len: Padded<AtomicUsize>,
}

#[derive(Debug, Default)]
struct Queues {
    /// Jobs with a group. They are apart from the others so that a waiter can search them.
    grouped: VecDeque<Job>,
    detached: VecDeque<Job>,
    /// Which of the two is served next, if both have jobs.
    serve_detached: bool,
    /// Work that is neither queued nor on a seat, but will come back.
    absent: usize,
}

/// The injector, locked.
pub(super) struct Locked<'a> {
    queues: MutexGuard<'a, Queues>,
    len: &'a AtomicUsize,
}

impl Injector {
    #[inline]
    pub(super) fn looks_empty(&self) -> bool {
        self.len.load(Relaxed) == 0
    }

    #[inline]
    pub(super) fn lock(&self) -> Locked<'_> {
        Locked {
            queues: self.queues.lock(),
            len: &self.len,
        }
    }
}

impl Locked<'_> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.queues.grouped.len() + self.queues.detached.len()
    }

    #[inline]
    pub(super) fn push(&mut self, job: Job) {
        match job.group() {
            Some(_) => self.queues.grouped.push_back(job),
            None => self.queues.detached.push_back(job),
        }
    }

    /// Takes the oldest job, and a fair share of those behind it among `seats` seats, up to `most`.
    pub(super) fn take(
        &mut self,
        seats: usize,
        most: usize,
    ) -> impl DoubleEndedIterator<Item = Job> {
        let queues = &mut *self.queues;
        queues.serve_detached = match (queues.grouped.is_empty(), queues.detached.is_empty()) {
            (false, false) => !queues.serve_detached,
            (no_grouped, _) => no_grouped,
        };
        if queues.serve_detached {
            let share = queues.detached.len().div_ceil(seats).min(most);
            queues.detached.drain(..share)
        } else {
            // One at a time: these may be whole runs, and should start in order.
            queues.grouped.drain(..queues.grouped.len().min(1))
        }
    }

    /// Takes the oldest job that a wait for `group` waits for.
    pub(super) fn take_within(&mut self, group: &Group) -> Option<Job> {
        let grouped = &mut self.queues.grouped;
        grouped.remove(grouped.iter().position(|job| job.is_within(group))?)
    }

    /// Whether a job that a wait for `group` must not run is next in line.
    pub(super) fn offers_foreign_job(&self, group: &Group) -> bool {
        let front = self.queues.grouped.front();
        !self.queues.detached.is_empty() || front.is_some_and(|job| !job.is_within(group))
    }

    pub(super) fn add_absent(&mut self) {
        self.queues.absent += 1;
    }

    pub(super) fn remove_absent(&mut self) {
        self.queues.absent -= 1;
    }

    /// Whether no work is queued here or absent.
    pub(super) fn is_idle(&self) -> bool {
        self.len() == 0 && self.queues.absent == 0
    }
}

impl Drop for Locked<'_> {
    #[inline]
    fn drop(&mut self) {
        self.len.store(self.len(), Relaxed);
    }
}
