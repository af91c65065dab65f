//! Waiting for a group by helping it.

use std::time::Duration;

use super::seats::Seat;
use super::worker::Role;
use super::{Group, Job, Pool, Worker};
use crate::Priority;
use crate::observe::Mark;
use crate::sync::{Spin, fence, park};
use crate::unwind::AbortOnUnwind;

impl Pool {
    /// The group that a blocking call made now becomes part of, or null.
    #[inline]
    pub(crate) fn enclosing_group(&self) -> *const Group {
        self.with_worker(|worker| worker.map_or(std::ptr::null(), Worker::group))
    }

    /// Whether the calling task's group is stopped.
    #[inline]
    pub(crate) fn is_task_stopped(&self) -> bool {
        let is_stopped = |group: &Group| group.is_stopped(self);
        self.attention.read().has_stopped_groups()
            && self
                .with_worker(|worker| worker.and_then(Worker::live_group).is_some_and(is_stopped))
    }

    /// Calls `body` with this thread's worker, if it is one of this pool.
    #[inline]
    pub(crate) fn with_worker<R>(&self, body: impl FnOnce(Option<&Worker<'_>>) -> R) -> R {
        Worker::with_current(|worker| body(worker.filter(|worker| worker.serves(self))))
    }

    /// Has `first` executed, on this thread if it may, and returns when `group` is done.
    #[inline]
    pub(crate) fn wait(&self, first: Option<(Job, Priority)>, group: &Group) {
        let bug = AbortOnUnwind;
        self.with_worker(|worker| {
            if let Some(worker) = worker {
                return worker.wait(first, group);
            }
            let visit = |guest: &Worker<'_>| {
                first.inspect(|&(job, _)| guest.execute(job));
                guest.help_as_guest(group);
            };
            if self.as_guest(visit).is_some() {
                self.wait_unseated(group, false);
            } else {
                first.inspect(|&(job, priority)| self.inject(job, priority));
                self.wait_unseated(group, true);
            }
        });
        bug.disarm();
    }

    /// Calls `visit`, which does not unwind, on a seat, if this thread can have one.
    #[inline]
    pub(crate) fn as_guest<R>(&self, visit: impl FnOnce(&Worker<'_>) -> R) -> Option<R> {
        // A thread has one seat at most, so a task of another pool is not a guest.
        let welcome = self.settings.admits_guests && Worker::with_current(|other| other.is_none());
        let seat = welcome.then(|| self.seat_guest())??;
        Some(self.visit_on(seat, visit))
    }

    /// Calls `visit`, which does not unwind, as a guest on a seat that this thread has taken, and
    /// leaves the seat.
    #[inline]
    fn visit_on<R>(&self, seat: &Seat, visit: impl FnOnce(&Worker<'_>) -> R) -> R {
        let guest = Worker::new(self, seat, Role::Guest);
        let bug = AbortOnUnwind;
        let result = guest.enter(|| visit(&guest));
        self.leave(guest.vacate());
        bug.disarm();
        result
    }

    /// Executes a job that only this thread may execute, as soon as there is a seat for it.
    pub(crate) fn execute_here(&self, job: Job) {
        let seat = self.seat_returner(0);
        self.remove_absent(None);
        self.visit_on(seat, |guest| guest.execute(job));
    }

    /// Waits without a seat of this pool. A task of another pool lends its seat there.
    #[inline]
    pub(crate) fn wait_unseated(&self, group: &Group, spin_first: bool) {
        let mut spin = Spin::default();
        while !group.is_done() {
            if !(spin_first && spin.pause()) {
                return Worker::without_seat(|limit| self.park_on(group, limit));
            }
        }
    }

    /// Parks until `group` is done, or once for at most `limit`. Returns whether it is done.
    fn park_on(&self, group: &Group, limit: Option<Duration>) -> bool {
        self.lobby.stay(group, || {
            while !group.is_done() {
                park(limit);
                if limit.is_some() {
                    break;
                }
            }
            group.is_done()
        })
    }
}

impl Worker<'_> {
    /// Runs jobs within `group` until it is done, or until one of the pool's threads, which may run
    /// anything, would make better use of the seat.
    #[inline]
    pub(crate) fn help_as_guest(&self, group: &Group) {
        let mut spin = Spin::default();
        while !group.is_done() && !self.is_in_the_way(group) {
            match self.find_within(group) {
                Some(job) => {
                    self.execute(job);
                    spin = Spin::default();
                }
                None if spin.pause() => {}
                None => break,
            }
        }
    }

    fn is_in_the_way(&self, group: &Group) -> bool {
        let pool = self.pool();
        pool.attention.read().seats_wanted() > 0
            || (!pool.injector.looks_empty()
                && pool.census.read().free_seats() == 0
                && pool.lock_injector().offers_foreign_job(group))
    }

    /// Inside a task: runs `first` and then jobs within `group`, until that is done.
    ///
    /// The seat is kept, so the wait ends even if every other worker is blocked. It is lent only if
    /// the group waits for other work, or to go on with a fresh stack.
    pub(crate) fn wait(&self, first: Option<(Job, Priority)>, group: &Group) {
        let pool = self.pool();
        let _waiting = pool.note_around(Mark::Wait, Mark::WaitEnd);
        let lend_seat = || self.lend_seat(|limit| pool.park_on(group, limit));
        if self.is_short_of_stack() && !group.is_done() {
            first.inspect(|&(job, priority)| pool.inject(job, priority));
            return lend_seat();
        }
        self.nest(|| {
            first.inspect(|&(job, _)| self.execute(job));
            let mut spin = Spin::default();
            while !group.is_done() {
                match self.find_within(group) {
                    Some(job) => self.execute(job),
                    None if group.suspends() => lend_seat(),
                    None if spin.pause() => continue,
                    None => {
                        self.park_as_helper(group).inspect(|&job| self.execute(job));
                    }
                }
                spin = Spin::default();
            }
        });
    }

    /// Parks until something happens to `group`, unless a last look finds a job.
    fn park_as_helper(&self, group: &Group) -> Option<Job> {
        let pool = self.pool();
        pool.lobby.stay(group, || {
            group.mark_helper_parked();
            pool.census.add_parked_helper();
            fence::heavy();
            let found = self.dig_within(group);
            while found.is_none()
                && !group.is_done()
                && group.has_parked_helper()
                && !group.suspends()
            {
                park(None);
            }
            pool.census.remove_parked_helper();
            found
        })
    }
}
