//! The scheduler: seats, threads and queues. It knows jobs and groups, and nothing of graphs.
//!
#![doc = include_str!("README.md")]

mod attention;
mod census;
mod cpu;
mod deque;
mod dormitory;
mod group;
mod injector;
mod job;
mod lobby;
#[cfg(all(test, taskloom_loom))]
mod models;
mod quiescence;
mod search;
mod seats;
mod spin;
mod steal;
mod sweep;
mod threads;
mod unobserved;
mod wait;
mod worker;

use std::sync::{Arc, Weak};

pub(crate) use group::{Group, Stop};
pub(crate) use job::{Header, Job};
pub(crate) use threads::Settings;
pub(crate) use wait::block_on;
pub(crate) use worker::{Verdict, Worker};

use crate::sync::{Condvar, Mutex, Padded, fence};
use attention::Attention;
use census::{Census, Counts};
use dormitory::Dormitory;
use injector::{Injector, Locked};
use lobby::Lobby;
use quiescence::Quiescence;
use seats::Seat;
use threads::Threads;
use unobserved::Unobserved;

/// What the threads of one executor share.
pub(crate) struct Pool {
    pub(crate) attention: Attention,
    pub(crate) unobserved: Unobserved,
    census: Census,
    injector: Injector,
    seats: Box<[Padded<Seat>]>,
    dormitory: Padded<Dormitory>,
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
        let seat = |index| Padded(Seat::new(index));
        Arc::new_cyclic(|this| Self {
            attention: Attention::default(),
            unobserved: Unobserved::default(),
            census: Census::new(settings.workers),
            injector: Injector::default(),
            seats: (0..settings.workers).map(seat).collect(),
            dormitory: Padded::default(),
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

    /// Another owner of this pool.
    pub(crate) fn share(&self) -> Arc<Self> {
        self.this.upgrade().expect("a borrowed pool has an owner")
    }

    /// Queues a job where any worker finds it.
    #[inline]
    pub(crate) fn inject(&self, job: Job) {
        self.inject_all([job]);
    }

    #[inline]
    fn inject_all(&self, jobs: impl IntoIterator<Item = Job>) {
        self.inject_into(self.injector.lock(), jobs);
    }

    #[inline]
    fn inject_into(&self, mut injector: Locked<'_>, jobs: impl IntoIterator<Item = Job>) {
        // A thread takes this lock for its last look before it sleeps, so no fence is needed.
        let has_parked_helpers = self.census.read().has_parked_helpers();
        for job in jobs {
            injector.push(job);
            if has_parked_helpers {
                // Under the lock, because the job's group may be gone once the job can be taken.
                self.lobby.wake_helpers(job.group());
            }
        }
        drop(injector);
        self.wake_searcher(self.census.read());
    }

    /// Tells other threads that this one has pushed a job of `group`, or of a child of it.
    #[inline]
    fn announce_job(&self, group: Option<&Group>) {
        fence::light();
        let counts = self.census.read();
        if counts.may_need_wake_up() {
            self.wake_for(group, counts, true);
        }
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
            self.dormitory.call();
        }
    }

    /// The last look before sleeping, which a heavy fence must precede.
    fn has_queued_jobs(&self) -> bool {
        self.injector.lock().len() > 0 || self.seats.iter().any(|seat| !seat.deque.is_empty())
    }

    fn has_open_sweeps(&self) -> bool {
        self.seats.iter().any(|seat| seat.sweep.is_open())
    }
}
