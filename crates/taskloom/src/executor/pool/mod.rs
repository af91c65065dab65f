//! The scheduler: seats, threads and queues. It knows jobs and groups, and nothing of graphs.
//!
#![doc = include_str!("README.md")]

mod attention;
mod census;
pub(super) mod cpu;
mod deque;
mod dormitory;
mod fairness;
mod group;
mod injector;
mod job;
mod lend;
mod lobby;
#[cfg(all(test, taskloom_loom))]
mod models;
mod parcel;
mod purse;
mod quiescence;
mod search;
mod seats;
mod spread;
mod steal;
mod stopper;
mod suspension;
mod sweep;
mod threads;
mod timer;
mod unobserved;
mod wait;
mod watchers;
mod worker;

use std::sync::{Arc, Weak};

pub(crate) use fairness::PERIOD;
pub(crate) use group::{Group, Stop};
pub(crate) use job::{Header, Job};
pub(crate) use lend::{Pending, block_on, block_on_unless_stopped, thread_waker};
pub(crate) use parcel::Parcel;
pub(crate) use stopper::{Relay, Stopper};
pub(crate) use suspension::Suspension;
pub(crate) use sweep::Sweep;
pub(crate) use threads::{Settings, StartHook, StopHook};
pub(crate) use timer::Alarm;
pub(crate) use watchers::Watch;
pub(crate) use worker::{Verdict, Worker};

use crate::Priority;
use crate::observe::Observation;
use crate::sync::{AtomicBool, AtomicUsize, Condvar, Mutex, Ordering, Padded, fence};
use attention::Attention;
use census::{Census, Counts};
use dormitory::Dormitory;
use injector::Injector;
use lobby::Lobby;
use quiescence::Quiescence;
use seats::Seat;
use threads::Threads;
use timer::Timer;
use unobserved::Unobserved;
use watchers::Watchers;

/// What the threads of one executor share. Whatever is written often has cache lines of its own.
pub(crate) struct Pool {
    pub(crate) attention: Attention,
    pub(crate) observation: Observation,
    pub(crate) unobserved: Unobserved,
    pub(crate) watchers: Watchers,
    pub(crate) timer: Timer,
    /// Tripped when the last handle goes, for runs that would otherwise never end.
    pub(crate) closing: Arc<Stopper>,
    handles: Padded<AtomicUsize>,
    census: Census,
    injector: Injector,
    seats: Box<[Padded<Seat>]>,
    dormitory: Padded<Dormitory>,
    /// Whether the last thread that was called woke on the CPU of a seat's holder.
    wakes_on_busy_cpus: AtomicBool,
    lobby: Lobby,
    /// Where threads wait to get a seat back.
    returners: (Mutex<()>, Condvar),
    quiescence: Quiescence,
    threads: Threads,
    settings: Settings,
    this: Weak<Pool>,
}

impl Pool {
    /// A pool whose threads have not been started.
    pub(crate) fn new(settings: Settings) -> Arc<Self> {
        fence::prepare();
        let workers = settings.names.len();
        let seat = |index| Padded(Seat::new(index));
        Arc::new_cyclic(|this| Self {
            attention: Attention::default(),
            observation: Observation::default(),
            unobserved: Unobserved::default(),
            watchers: Watchers::default(),
            timer: Timer::default(),
            closing: Stopper::new(Stop::Cancellation),
            handles: Padded::default(),
            census: Census::new(workers),
            injector: Injector::default(),
            seats: (0..workers).map(seat).collect(),
            dormitory: Padded::default(),
            wakes_on_busy_cpus: AtomicBool::new(true),
            lobby: Lobby::default(),
            returners: Default::default(),
            quiescence: Quiescence::default(),
            threads: Threads::default(),
            settings,
            this: this.clone(),
        })
    }

    pub(crate) fn workers(&self) -> usize {
        self.seats.len()
    }

    pub(crate) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    /// Another owner of this pool.
    pub(crate) fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("a borrowed pool has an owner")
    }

    pub(crate) fn downgrade(&self) -> Weak<Self> {
        self.this.clone()
    }

    /// Counts a new handle by which users can give the pool work.
    pub(crate) fn add_handle(&self) {
        if self.handles.fetch_add(1, Ordering::Relaxed) == 0 {
            self.closing.rearm();
        }
    }

    /// Shuts the pool down after the last handle.
    pub(crate) fn remove_handle(&self) {
        if self.handles.fetch_sub(1, Ordering::AcqRel) == 1 {
            self.shut_down();
        }
    }

    /// Queues a job on this thread's seat if it can, and otherwise where any worker finds it. The
    /// caller keeps the job's group, if it has one, alive during the call.
    #[inline]
    pub(crate) fn submit(&self, job: Job, priority: Priority) {
        self.with_worker(|worker| match (worker, priority) {
            (Some(worker), Priority::Normal) => worker.push_held(job),
            _ => self.inject(job, priority),
        });
    }

    /// Tells other threads that this one has pushed a job of `group`, or of a child of it.
    #[inline]
    fn announce_job(&self, group: Option<&Group>) {
        fence::compiler();
        if self.census.read().may_need_wake_up() {
            self.announce_job_slowly(group);
        }
    }

    #[inline(never)]
    fn announce_job_slowly(&self, group: Option<&Group>) {
        fence::light();
        self.wake_for(group, self.census.read(), true);
    }

    /// Tells other threads that this one has opened a sweep. Unless it is `urgent`, a dozing thread
    /// is left to find it. The sweep has issued the fence.
    #[inline]
    fn announce_sweep(&self, group: Option<&Group>, urgent: bool) {
        let counts = self.census.read();
        if counts.may_need_wake_up() {
            self.wake_for(group, counts, urgent || !self.dormitory.has_dozers());
        }
    }

    #[inline(never)]
    fn wake_for(&self, group: Option<&Group>, counts: Counts, needs_searcher: bool) {
        if counts.has_parked_helpers() {
            // Pairs with the heavy fence between the helper's marks and its last look.
            self.lobby.wake_helpers(group);
        }
        if needs_searcher {
            self.wake_searcher(counts);
        }
    }

    #[inline]
    fn wake_searcher(&self, counts: Counts) {
        if counts.lacks_searcher() && self.census.add_lacking_searcher() {
            self.call_sleeper();
        }
    }

    /// The last look before sleeping, which a heavy fence must precede.
    fn has_queued_jobs(&self) -> bool {
        self.lock_injector().len() > 0 || self.seats.iter().any(|seat| !seat.deque.is_empty())
    }

    fn has_open_sweeps(&self) -> bool {
        self.seats.iter().any(|seat| seat.sweep.is_open())
    }
}
