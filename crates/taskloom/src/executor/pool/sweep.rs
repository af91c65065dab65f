//! Work that one thread does in order, and how another thread splits it. Graphs, short loops and
//! pipelines all use this; it is described here for a graph.
//!
//! Counting dependencies and queueing jobs costs more than a tiny task does. So a pass over a graph
//! without control flow starts as a *sweep*: one thread calls the tasks in a topological order and
//! touches no counter. It only publishes its position. An idle thread watches that position, and if
//! it moves slowly, *splits* the sweep at a *cut*:
//!
//! - the tasks before the cut are over, and the thief releases their successors belatedly;
//! - the task at the cut stays with the sweeper;
//! - the rest run by their counters.
//!
//! The split needs nothing from the sweeper, which may be deep in a long task.
//!
//! # Protocol
//!
//! - Before each task, and after the last, the sweeper stores `position`, issues a light fence, and
//!   loads `claimed`. If that is set it takes the lock, and learns of the cut if there is one.
//! - A thief takes the lock, sets `claimed`, issues a heavy fence, and loads `position`.
//!
//! Either the thief sees the new position or the sweeper sees the claim. So the sweeper starts no
//! task beyond the position that the thief read, and cannot end the pass while the thief holds the
//! lock.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::time::Duration;

use super::{Header, Job, cpu};
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicPtr, AtomicU32, MODELLED, Mutex, MutexGuard, fence, spin_for};

const CLOSED: u32 = u32::MAX;

/// How long one look at a sweep lasts. A sweep must be slow in each of a few, so that an interrupt
/// or a page fault does not split it.
const LOOK: Duration = Duration::from_micros(3);
const SLOW_LOOKS: usize = 3;
/// The same for a watcher that has to sleep to let the sweeper run.
const NAP: Duration = Duration::from_micros(30);
/// The same for a sweep that is beyond this position.
const LONG_NAP: Duration = Duration::from_micros(250);
const FAR: u32 = 1 << 14;

/// The sweep of one seat.
#[derive(Debug)]
pub(crate) struct Sweep {
    position: AtomicU32,
    claimed: AtomicBool,
    /// How many sweeps the seat has opened.
    opened: AtomicU32,
    /// The job that takes over the pass, given the cut as its argument.
    header: AtomicPtr<Header>,
    cut: Mutex<Option<u32>>,
}

impl Sweep {
    pub(super) fn new() -> Self {
        Self {
            position: AtomicU32::new(CLOSED),
            claimed: AtomicBool::new(false),
            opened: AtomicU32::new(0),
            header: AtomicPtr::new(std::ptr::null_mut()),
            cut: Mutex::new(None),
        }
    }

    /// Prepares a sweep, which the first [`advance`](Self::advance) opens.
    ///
    /// # Safety
    /// The caller holds the seat, whose sweep is closed. Until this one is closed, `header` with a
    /// cut as its argument makes a valid job, once.
    #[inline]
    pub(super) unsafe fn prepare(&self, header: NonNull<Header>) {
        self.header.store(header.as_ptr(), Relaxed);
        let opened = self.opened.load(Relaxed);
        self.opened.store(opened.wrapping_add(1), Relaxed);
    }

    /// Announces the task at `position`. If the sweep was split, at this position or the one before,
    /// closes it and returns the cut.
    #[inline]
    pub(crate) fn advance(&self, position: u32) -> Option<u32> {
        self.position.store(position, Release);
        fence::light();
        if self.claimed.load(Acquire) {
            return self.meet_thief();
        }
        None
    }

    /// Ends the sweep. Returns the cut if it was split, at the last position announced.
    #[inline]
    pub(super) fn close(&self) -> Option<u32> {
        self.advance(CLOSED)
    }

    #[cold]
    fn meet_thief(&self) -> Option<u32> {
        let mut shared = self.cut.lock_busily();
        let cut = shared.take()?;
        self.position.store(CLOSED, Relaxed);
        self.claimed.store(false, Relaxed);
        Some(cut)
    }

    /// The sweeper's own split, at the last position announced. It closes the sweep, and returns the
    /// job that takes over unless a thief has it.
    #[cold]
    pub(super) fn abandon(&self) -> Option<Job> {
        let position = self.position.load(Relaxed);
        self.close().is_none().then(|| self.takeover(position))
    }

    fn takeover(&self, cut: u32) -> Job {
        let header = NonNull::new(self.header.load(Relaxed)).expect("a sweep was prepared");
        // SAFETY: the contract of `prepare`; a sweep is cut only once.
        unsafe { Job::new(header, cut.into()) }
    }

    /// Splits the sweep if one is open and `wanted` accepts the job that would take it over.
    pub(super) fn split(&self, wanted: impl FnOnce(&Job) -> bool) -> Option<Job> {
        let mut cut = self.lock_if_open()?;
        if cut.is_some() {
            return None;
        }
        self.claimed.store(true, Relaxed);
        fence::heavy();
        let position = self.position.load(Acquire);
        let job = (position != CLOSED).then(|| self.takeover(position));
        let job = job.filter(wanted);
        match job {
            Some(_) => *cut = Some(position),
            None => self.claimed.store(false, Release),
        }
        job
    }

    /// A hint, which can miss a sweep while a thief looks at it.
    pub(super) fn looks_open(&self) -> bool {
        self.position.load(Relaxed) != CLOSED && !self.claimed.load(Relaxed)
    }

    /// Sees every sweep whose opening is ordered before this call and that can still be split.
    pub(super) fn is_open(&self) -> bool {
        self.lock_if_open()
            .is_some_and(|_no_claims| self.looks_open())
    }

    /// Looking at every seat must not write to those that have no sweep.
    fn lock_if_open(&self) -> Option<MutexGuard<'_, Option<u32>>> {
        (self.position.load(Relaxed) != CLOSED).then(|| self.cut.lock_busily())
    }

    pub(super) fn opened(&self) -> u32 {
        self.opened.load(Relaxed)
    }

    /// Watches the sweep for some microseconds, and says whether its tasks take over `task_time`.
    pub(super) fn is_slow(&self, task_time: Duration, sweepers_cpu: Option<u32>) -> bool {
        if MODELLED {
            return true;
        }
        let opened = self.opened();
        let is_slow_during = |pause: fn(Duration), duration: Duration| {
            let before = self.position.load(Relaxed);
            pause(duration);
            let now = self.position.load(Relaxed);
            let too_few = task_time.saturating_mul(now.wrapping_sub(before)) < duration;
            now != CLOSED && self.opened() == opened && too_few
        };
        // The kernel often wakes a thread on its waker's CPU. A watcher there has itself stopped the
        // sweeper.
        let in_its_way = || sweepers_cpu.is_some() && cpu::current() == sweepers_cpu;
        // A sweep that has come far was brisk so far, and one hiccup should not cost it the rest.
        let has_come_far = || self.position.load(Relaxed) >= FAR;
        (0..SLOW_LOOKS).all(|_| is_slow_during(spin_for, LOOK))
            && (!in_its_way() || is_slow_during(std::thread::sleep, NAP))
            && (!has_come_far() || is_slow_during(std::thread::sleep, LONG_NAP))
    }
}
