//! Taking and leaving seats.

use super::census::Counts;
use super::deque::Deque;
use super::sweep::Sweep;
use super::{Pool, cpu};
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicU32, Mutex, Padded, fence};

/// The right to run tasks, with the queue that goes with it. It is left with an empty queue and no
/// open sweep.
pub(super) struct Seat {
    pub(super) deque: Deque,
    pub(super) sweep: Padded<Sweep>,
    pub(super) index: usize,
    pub(super) scratch: Mutex<Vec<usize>>,
    taken: AtomicBool,
    /// Where its holder was last seen.
    cpu: AtomicU32,
}

impl Seat {
    pub(super) fn new(index: usize) -> Self {
        Self {
            deque: Deque::new(),
            sweep: Padded(Sweep::new()),
            index,
            scratch: Mutex::new(Vec::with_capacity(64)),
            taken: AtomicBool::new(false),
            cpu: AtomicU32::new(0),
        }
    }

    /// Called by the holder.
    #[inline]
    pub(super) fn note_cpu(&self) {
        self.cpu.store(cpu::current().unwrap_or(0), Relaxed);
    }

    pub(super) fn cpu_if_taken(&self) -> Option<u32> {
        self.taken.load(Relaxed).then(|| self.cpu.load(Relaxed))
    }
}

impl Pool {
    /// Picks the seat that the caller has reserved in the census, `preferred` if that is free.
    #[inline]
    fn occupy(&self, preferred: usize) -> &Seat {
        let mut index = preferred;
        loop {
            let seat = &self.seats[index];
            if !seat.taken.load(Relaxed) && !seat.taken.swap(true, Acquire) {
                seat.note_cpu();
                return seat;
            }
            index = if index == 0 { self.seats.len() } else { index } - 1;
        }
    }

    /// A seat for a thread from outside, unless none is to spare.
    #[inline]
    pub(super) fn seat_guest(&self) -> Option<&Seat> {
        self.census
            .reserve_seat(self.attention.read().seats_wanted())?;
        Some(self.occupy(0))
    }

    /// A seat for a searcher that has seen work, unless none is to spare.
    pub(super) fn seat_searcher(&self, preferred: usize) -> Option<&Seat> {
        let counts = self
            .census
            .seat_searcher(self.attention.read().seats_wanted())?;
        // Pushes that counted on this searcher may have brought more work than it can take.
        self.wake_searcher(counts);
        Some(self.occupy(preferred))
    }

    /// Waits for a seat, ahead of all new work, for a thread in the middle of a task.
    pub(super) fn seat_returner(&self, preferred: usize) -> &Seat {
        if self.census.reserve_seat(0).is_none() {
            let (lock, freed) = &self.returners;
            let mut waiting = lock.lock();
            self.attention.add_seat_wanted();
            // From here on, whoever frees a seat sees that one is wanted.
            self.census.read_in_order();
            while self.census.reserve_seat(0).is_none() {
                waiting = freed.wait(waiting);
            }
            self.attention.remove_seat_wanted();
            drop(waiting);
            // Searchers may have gone to sleep beside free seats, taking them for this thread's.
            self.wake_searcher(self.census.read_in_order());
        }
        self.occupy(preferred)
    }

    /// Frees the seat of one of the pool's threads, which becomes a searcher.
    pub(super) fn leave_to_search(&self, seat: &Seat) {
        seat.taken.store(false, Release);
        self.note_freed_seat(self.census.unseat_to_search());
    }

    /// Frees the seat of a thread that will not search.
    #[inline]
    pub(super) fn leave(&self, seat: &Seat) {
        seat.taken.store(false, Release);
        let counts = self.census.free_seat();
        if counts.free_seats() == 1 && counts.searchers() == 0 {
            self.look_for_unannounced_work();
        }
        self.note_freed_seat(counts);
    }

    /// While all seats were taken, new work woke nobody.
    fn look_for_unannounced_work(&self) {
        let found = if self.workers() == 1 {
            self.lock_injector().len() > 0
        } else {
            fence::heavy();
            self.has_queued_jobs() || self.has_open_sweeps()
        };
        if found {
            self.wake_searcher(self.census.read());
        }
    }

    #[inline]
    fn note_freed_seat(&self, counts: Counts) {
        if self.attention.read().seats_wanted() > 0 {
            let (lock, freed) = &self.returners;
            drop(lock.lock());
            freed.notify_one();
        }
        if counts.free_seats() == self.workers() {
            self.note_possible_quiescence();
        }
    }
}
