//! Keeping workers off each other's CPUs.
//!
//! A kernel may wake a thread on its waker's CPU although another is idle, and some that save power
//! or run in virtual machines do so as a rule. Two workers then share a CPU until the load balancer
//! notices, which can take longer than a whole run.
//!
//! So a thread that finds a seat's holder on its CPU moves to one that has none. It is not pinned
//! there. And while that keeps happening, a waker yields once, so that a thread queued behind it gets
//! the chance to move. Where the kernel spreads threads by itself, neither happens.

use super::{Pool, cpu};
use crate::sync::Ordering::Relaxed;
use crate::sync::{MODELLED, thread};

impl Pool {
    /// Wakes a sleeper, which the caller has counted as a searcher.
    #[cold]
    pub(super) fn call_sleeper(&self) {
        let seated = self.with_worker(|worker| worker.inspect(|it| it.seat().note_cpu()).is_some());
        self.dormitory.call();
        if seated && !MODELLED && self.wakes_on_busy_cpus.load(Relaxed) {
            thread::yield_now();
        }
    }

    /// Called by one of the pool's threads while it has no seat. Returns whether it moved.
    pub(super) fn step_aside(&self) -> bool {
        let may_move = !MODELLED && self.settings.pins.is_empty();
        let busy_cpus = || self.seats.iter().filter_map(|seat| seat.cpu_if_taken());
        may_move
            && cpu::current().is_some_and(|own| busy_cpus().any(|busy| busy == own))
            && cpu::leave(busy_cpus())
    }

    /// The same, for a thread that has just been called.
    pub(super) fn step_aside_after_waking(&self) {
        self.wakes_on_busy_cpus.store(self.step_aside(), Relaxed);
    }
}
