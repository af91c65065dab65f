//! The life of one of the pool's threads: sleep, search, take a seat, work.

use std::time::{Duration, Instant};

use super::dormitory::Waking;
use super::seats::Seat;
use super::threads::STAND_IN_PATIENCE;
use super::worker::Role;
use super::{Job, Pool, Worker};
use crate::sync::{MODELLED, Spin, fence};

/// Stolen work that ends sooner cost its owner more, in cache misses, than it saved.
const CRUMB: Duration = Duration::from_micros(2);
/// The longest that a thief holds back after stealing crumbs.
const MOST_RESTRAINT: Duration = Duration::from_micros(48);

/// A dozing thread is how late a long task is noticed in a graph whose tasks used to be tiny.
const FIRST_DOZE: Duration = Duration::from_micros(60);
const LONGEST_DOZE: Duration = Duration::from_millis(1);

/// What counters and queues add to a task. With one other thread, a sweep of shorter tasks is
/// faster left alone; with more threads the bar is lower.
const TASK_OVERHEAD: Duration = Duration::from_nanos(48);
const MOST_DIVIDED: usize = 4;

/// What a searcher takes a seat for.
#[derive(Clone, Copy)]
enum Lead<'p> {
    Queued,
    SlowSweep(&'p Seat),
}

/// How a thread rests when its search has failed.
#[derive(Clone, Copy)]
enum Rest {
    Doze,
    Sleep,
}

pub(super) struct Searcher<'p> {
    pool: &'p Pool,
    /// The seat that this thread takes if it is free.
    home: usize,
    /// The seat that it had last, whose CPU it is pinned to if seats have CPUs.
    last_seat: usize,
    stand_in: bool,
    restraint: Duration,
    doze: Duration,
    /// The seats' total of sweeps opened, when this thread last rested.
    sweeps_seen: u32,
}

impl<'p> Searcher<'p> {
    pub(super) fn new(pool: &'p Pool, home: usize, stand_in: bool) -> Self {
        Self {
            pool,
            home,
            last_seat: home,
            stand_in,
            restraint: Duration::ZERO,
            doze: FIRST_DOZE,
            sweeps_seen: 0,
        }
    }

    /// Returns when the pool closes or the thread retires.
    pub(super) fn work(mut self) {
        let mut rest = Rest::Sleep;
        while let Some(mut eager) = self.rest(rest) {
            rest = loop {
                match self.search(eager) {
                    Ok((seat, lead)) => self.work_on_seat(seat, lead),
                    Err(rest) => break rest,
                }
                eager = true;
            };
        }
    }

    /// Returns as a counted searcher, saying whether the thread was called; or `None` to end it.
    fn rest(&mut self, rest: Rest) -> Option<bool> {
        let dormitory = &self.pool.dormitory;
        loop {
            let waking = match rest {
                Rest::Doze => dormitory.doze(self.doze),
                Rest::Sleep => {
                    dormitory.sleep((self.stand_in && !MODELLED).then_some(STAND_IN_PATIENCE))
                }
            };
            match (waking, rest) {
                (Waking::Closed, _) => return None,
                (Waking::Called, _) => {
                    self.pool.step_aside_after_waking();
                    return Some(true);
                }
                (Waking::TimedOut, Rest::Doze) => {
                    self.doze = (self.doze * 2).min(LONGEST_DOZE);
                    self.pool.census.add_searcher();
                    return Some(false);
                }
                (Waking::TimedOut, Rest::Sleep) if self.pool.retire_stand_in() => return None,
                (Waking::TimedOut, Rest::Sleep) => {}
            }
        }
    }

    /// Looks for work, once or if `eager` for a while. The thread is no longer a searcher afterwards.
    fn search(&mut self, eager: bool) -> Result<(&'p Seat, Lead<'p>), Rest> {
        let pool = self.pool;
        let most_searchers = (pool.settings.cpus / 2).max(1);
        let started = Instant::now();
        let mut spin = Spin::default();
        loop {
            if pool.census.remove_surplus_searcher(most_searchers) {
                // Another searcher remains, or no seat is free: others will look before they rest.
                return Err(Rest::Sleep);
            }
            let restrained = eager && started.elapsed() < self.restraint;
            let (lead, only_brisk_sweeps) = self.survey(restrained);
            if let Some(lead) = lead {
                pool.step_aside();
                if let Some(seat) = pool.seat_searcher(self.home) {
                    return Ok((seat, lead));
                }
            }
            if lead.is_none() && eager && !only_brisk_sweeps && spin.pause() {
                continue;
            }
            if let Some(rest) = self.give_up() {
                return Err(rest);
            }
        }
    }

    /// One look round. Also says whether it saw sweeps that are best left alone.
    fn survey(&self, restrained: bool) -> (Option<Lead<'p>>, bool) {
        let pool = self.pool;
        if !pool.injector.looks_empty() {
            return (Some(Lead::Queued), false);
        }
        if restrained {
            return (None, false);
        }
        if pool.seats.iter().any(|seat| !seat.deque.looks_empty()) {
            return (Some(Lead::Queued), false);
        }
        let others = pool.workers().min(pool.settings.cpus) - 1;
        let task_time = TASK_OVERHEAD / others.clamp(1, MOST_DIVIDED) as u32;
        let mut open = pool
            .seats
            .iter()
            .filter(|seat| seat.sweep.looks_open())
            .peekable();
        let any_open = open.peek().is_some();
        let slow = open.find(|seat| seat.sweep.is_slow(task_time, seat.cpu_if_taken()));
        (slow.map(|seat| Lead::SlowSweep(seat)), any_open)
    }

    /// Stops searching and says how to rest, unless a last look finds a job.
    fn give_up(&mut self) -> Option<Rest> {
        let pool = self.pool;
        let counts = pool.census.remove_searcher();
        let spared = pool.attention.read().seats_wanted();
        if counts.searchers() > 0 || counts.free_seats() <= spared {
            return Some(Rest::Sleep);
        }
        let opened = pool.seats.iter().map(|seat| seat.sweep.opened());
        let opened = opened.fold(0, u32::wrapping_add);
        // While sweeps come and go, dozing saves each of them a wake-up.
        let sweeps_about = std::mem::replace(&mut self.sweeps_seen, opened) != opened
            || pool.seats.iter().any(|seat| seat.sweep.looks_open());
        if sweeps_about {
            // A dozer looks again soon, so it need not interrupt the sweepers to be certain now.
            fence::full();
        } else {
            fence::heavy();
        }
        if pool.has_queued_jobs() {
            pool.census.add_searcher();
            self.restraint = Duration::ZERO;
            return None;
        }
        if sweeps_about || pool.has_open_sweeps() {
            return Some(Rest::Doze);
        }
        self.doze = FIRST_DOZE;
        Some(Rest::Sleep)
    }

    /// Runs jobs until there are none worth having. The thread is a searcher again afterwards.
    fn work_on_seat(&mut self, seat: &'p Seat, lead: Lead<'p>) {
        self.pool.follow_seat(self.last_seat, seat.index);
        let worker = Worker::new(self.pool, seat, Role::Resident);
        worker.enter(|| {
            let mut job = match lead {
                Lead::Queued => worker
                    .find_elsewhere(self.restraint < CRUMB || self.pool.injector.looks_empty()),
                Lead::SlowSweep(victim) => victim.sweep.split(|_| true),
            };
            while let Some(first) = job {
                let started = Instant::now();
                if !Self::drain(&worker, first) {
                    break;
                }
                let worthwhile = MODELLED || started.elapsed() >= CRUMB;
                self.restraint = match worthwhile {
                    true => self.restraint / 4,
                    false => (self.restraint * 2).clamp(CRUMB, MOST_RESTRAINT),
                };
                job = worker.find_elsewhere(self.restraint < CRUMB);
            }
        });
        self.doze = FIRST_DOZE;
        self.last_seat = worker.index();
        self.pool.leave_to_search(worker.vacate());
    }

    /// Runs `first` and then the seat's own jobs. Returns false if the seat must be given up.
    fn drain(worker: &Worker<'_>, first: Job) -> bool {
        let mut next = Some(first);
        while let Some(job) = next {
            worker.execute(job);
            if worker.pool().attention.read().seats_wanted() > 0 {
                return false;
            }
            next = worker.next_own_job();
        }
        true
    }
}
