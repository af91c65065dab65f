//! Everything rare that a worker must notice between two tasks, in one word.

use crate::sync::Ordering::{AcqRel, Relaxed};
use crate::sync::{AtomicU64, Padded};

const STOPPED_GROUP: u64 = 1;
const SEAT_WANTED: u64 = 1 << 32;
const URGENT_JOBS: u64 = 1 << 56;
const OBSERVED: u64 = 1 << 57;
const STOPPED_GROUPS: u64 = SEAT_WANTED - 1;
const SEATS_WANTED: u64 = URGENT_JOBS - SEAT_WANTED;

/// Zero nearly always, so the check before each task is one load of a line that nobody writes.
#[derive(Debug, Default)]
pub(crate) struct Attention(Padded<AtomicU64>);

/// A reading of [`Attention`].
#[derive(Clone, Copy)]
pub(crate) struct Notices(u64);

impl Attention {
    #[inline]
    pub(crate) fn read(&self) -> Notices {
        Notices(self.0.load(Relaxed))
    }

    pub(super) fn add_stopped_group(&self) {
        self.0.fetch_add(STOPPED_GROUP, AcqRel);
    }

    pub(super) fn remove_stopped_group(&self) {
        self.0.fetch_sub(STOPPED_GROUP, AcqRel);
    }

    pub(super) fn toggle_urgent(&self) {
        self.0.fetch_xor(URGENT_JOBS, AcqRel);
    }

    pub(crate) fn set_observed(&self, observed: bool) {
        match observed {
            true => self.0.fetch_or(OBSERVED, AcqRel),
            false => self.0.fetch_and(!OBSERVED, AcqRel),
        };
    }

    pub(super) fn add_seat_wanted(&self) {
        self.0.fetch_add(SEAT_WANTED, AcqRel);
    }

    pub(super) fn remove_seat_wanted(&self) {
        self.0.fetch_sub(SEAT_WANTED, AcqRel);
    }
}

impl Notices {
    #[inline]
    pub(crate) fn any(self) -> bool {
        self.0 != 0
    }

    /// Whether tasks must be reported to observers or a profile.
    #[inline]
    pub(crate) fn is_observed(self) -> bool {
        self.0 & OBSERVED != 0
    }

    /// Whether there is anything that could change what runs next. Being observed does not.
    #[inline]
    pub(crate) fn affect_scheduling(self) -> bool {
        self.0 & !OBSERVED != 0
    }

    /// Whether some group is stopped but not yet done.
    #[inline]
    pub(crate) fn has_stopped_groups(self) -> bool {
        self.0 & STOPPED_GROUPS != 0
    }

    /// Whether jobs of high priority are queued.
    #[inline]
    pub(super) fn has_urgent_jobs(self) -> bool {
        self.0 & URGENT_JOBS != 0
    }

    /// How many threads are waiting for a seat to go on with a task that no other thread can.
    #[inline]
    pub(super) fn seats_wanted(self) -> usize {
        ((self.0 & SEATS_WANTED) / SEAT_WANTED) as usize
    }
}
