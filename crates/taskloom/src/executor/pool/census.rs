//! The counts that decide whether new work must wake a thread. See the README beside this file.

use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::sync::{AtomicI64, Padded, fence};

/// The low field holds this minus the number of free seats.
const NO_FREE_SEAT: i64 = 0xFFFF;
const TAKEN_SEAT: i64 = 1;
const SEARCHER: i64 = 1 << 16;
/// Negative, so that one comparison tells whether a push must do anything.
const PARKED_HELPER: i64 = -(1 << 40);

/// Set for good where a light fence is a real one, so that pushes take the slow path, which has it.
const ALWAYS_SLOW: i64 = -(1 << 62);

/// The numbers of free seats, searchers and parked helpers, changed together.
#[derive(Debug)]
pub(super) struct Census(Padded<AtomicI64>);

/// A reading of the [`Census`].
#[derive(Clone, Copy)]
pub(super) struct Counts(i64);

impl Counts {
    #[inline]
    pub(super) fn free_seats(self) -> usize {
        (NO_FREE_SEAT - (self.0 & NO_FREE_SEAT)) as usize
    }

    #[inline]
    pub(super) fn searchers(self) -> usize {
        ((self.0 & (-PARKED_HELPER - 1)) / SEARCHER) as usize
    }

    #[inline]
    pub(super) fn has_parked_helpers(self) -> bool {
        self.0 & (-ALWAYS_SLOW - 1) >= -PARKED_HELPER
    }

    /// Whether a seat is free and nobody is looking for work to fill it.
    #[inline]
    pub(super) fn lacks_searcher(self) -> bool {
        self.free_seats() > 0 && self.searchers() == 0
    }

    /// True if `lacks_searcher() || has_parked_helpers()`, and always without asymmetric fences.
    #[inline]
    pub(super) fn may_need_wake_up(self) -> bool {
        self.0 < NO_FREE_SEAT
    }
}

impl Census {
    pub(super) fn new(seats: usize) -> Self {
        let slow = if fence::is_asymmetric() {
            0
        } else {
            ALWAYS_SLOW
        };
        Self(Padded(AtomicI64::new(slow + NO_FREE_SEAT - seats as i64)))
    }

    #[inline]
    pub(super) fn read(&self) -> Counts {
        Counts(self.0.load(Relaxed))
    }

    /// A reading that is ordered with every change: a later one sees what this thread wrote before.
    pub(super) fn read_in_order(&self) -> Counts {
        self.add(0)
    }

    /// Returns the counts after the change.
    #[inline]
    fn add(&self, change: i64) -> Counts {
        Counts(self.0.fetch_add(change, AcqRel) + change)
    }

    #[inline]
    fn add_if(&self, change: i64, allowed: impl Fn(Counts) -> bool) -> Option<Counts> {
        let update = |counts| allowed(Counts(counts)).then_some(counts + change);
        let before = self.0.fetch_update(AcqRel, Acquire, update).ok()?;
        Some(Counts(before + change))
    }

    /// Reserves a seat if more than `spared` are free.
    #[inline]
    pub(super) fn reserve_seat(&self, spared: usize) -> Option<Counts> {
        self.add_if(TAKEN_SEAT, |counts| counts.free_seats() > spared)
    }

    #[inline]
    pub(super) fn free_seat(&self) -> Counts {
        self.add(-TAKEN_SEAT)
    }

    /// Turns a searcher into the holder of a seat, if more than `spared` are free.
    pub(super) fn seat_searcher(&self, spared: usize) -> Option<Counts> {
        self.add_if(TAKEN_SEAT - SEARCHER, |counts| counts.free_seats() > spared)
    }

    /// Turns the holder of a seat into a searcher.
    pub(super) fn unseat_to_search(&self) -> Counts {
        self.add(SEARCHER - TAKEN_SEAT)
    }

    pub(super) fn add_searcher(&self) {
        self.add(SEARCHER);
    }

    /// Counts a searcher if one is lacking. The caller must then wake one.
    pub(super) fn add_lacking_searcher(&self) -> bool {
        self.add_if(SEARCHER, Counts::lacks_searcher).is_some()
    }

    pub(super) fn remove_searcher(&self) -> Counts {
        self.add(-SEARCHER)
    }

    /// Takes a searcher off the count if there are more than `most`, or more than free seats.
    pub(super) fn remove_surplus_searcher(&self, most: usize) -> bool {
        let surplus = |counts: Counts| counts.searchers() > counts.free_seats().min(most);
        self.add_if(-SEARCHER, surplus).is_some()
    }

    pub(super) fn add_parked_helper(&self) {
        self.add(PARKED_HELPER);
    }

    pub(super) fn remove_parked_helper(&self) {
        self.add(-PARKED_HELPER);
    }
}
