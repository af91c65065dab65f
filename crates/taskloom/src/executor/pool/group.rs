//! Work that is waited for, and stopped, as a whole.
#![allow(unsafe_code)]

use std::ptr;

use super::Pool;
use crate::sync::AtomicU32;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

const DONE: u32 = 1;
/// The waiting thread is in the lobby, and must be woken when the group is done.
const AWAITED: u32 = 1 << 1;
/// That thread holds a seat, and must also be woken when a job of the group is queued.
const HELPER_PARKED: u32 = 1 << 2;
/// Jobs that have not started are skipped.
const STOPPED: u32 = 1 << 3;
/// The group was stopped from outside, before any failure stopped it.
const CANCELLED: u32 = 1 << 4;

/// Why a group is stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Failure,
    Cancellation,
}

/// The jobs of one run, and those of the blocking calls that its tasks make.
///
/// Groups form a tree that mirrors the nesting of blocking calls. A group's parent outlives it,
/// since the job that made the call belongs to the parent and has not returned.
#[derive(Debug)]
pub(crate) struct Group {
    parent: *const Group,
    state: AtomicU32,
}

// SAFETY: the parent is only read, and is alive for as long as this group is not done.
unsafe impl Sync for Group {}
// SAFETY: as above.
unsafe impl Send for Group {}

impl Group {
    /// # Safety
    /// `parent` is null, or outlives every use of this group.
    #[inline]
    pub(crate) unsafe fn new(parent: *const Group) -> Self {
        Self {
            parent,
            state: AtomicU32::new(0),
        }
    }

    /// This group, its parent, and so on.
    pub(super) fn lineage(&self) -> impl Iterator<Item = &Group> {
        // SAFETY: the contract of `new`.
        std::iter::successors(Some(self), |group| unsafe { group.parent.as_ref() })
    }

    pub(super) fn is_within(&self, other: &Group) -> bool {
        self.lineage().any(|group| ptr::eq(group, other))
    }

    /// Whether the group is done. If so, all that its jobs wrote is visible.
    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.state.load(Acquire) & DONE != 0
    }

    /// Marks the group done, and wakes its waiter.
    ///
    /// # Safety
    /// `group` is alive and not yet done. It is a pointer because the waiter may free the group
    /// before this returns.
    #[inline]
    pub(crate) unsafe fn finish(group: *const Group, pool: &Pool) {
        // SAFETY: the waiter keeps the group alive until it sees this very update.
        let before = unsafe { &(*group).state }.fetch_or(DONE, AcqRel);
        if before & STOPPED != 0 {
            pool.attention.remove_stopped_group();
        }
        if before & AWAITED != 0 {
            pool.lobby.wake(group.addr());
        }
    }

    /// Skips the jobs of this group and its descendants that have not started. Returns false if it
    /// was already stopped or done.
    #[cold]
    pub(crate) fn stop(&self, why: Stop, pool: &Pool) -> bool {
        let bits = match why {
            Stop::Failure => STOPPED,
            Stop::Cancellation => STOPPED | CANCELLED,
        };
        // Counted first, since `finish` may take it off the count as soon as the bit is set.
        pool.attention.add_stopped_group();
        let update = |state| (state & (STOPPED | DONE) == 0).then_some(state | bits);
        let stopped = self.state.fetch_update(AcqRel, Acquire, update).is_ok();
        if !stopped {
            pool.attention.remove_stopped_group();
        }
        stopped
    }

    /// Whether this group or an ancestor is stopped.
    #[inline]
    pub(crate) fn is_stopped(&self, pool: &Pool) -> bool {
        pool.attention.read().has_stopped_groups() && self.why_stopped().is_some()
    }

    /// To a group, anything that stops an ancestor is a cancellation.
    pub(crate) fn why_stopped(&self) -> Option<Stop> {
        let own = self.state.load(Acquire);
        if own & (STOPPED | CANCELLED) == STOPPED {
            return Some(Stop::Failure);
        }
        let stopped = |group: &Group| group.state.load(Acquire) & STOPPED != 0;
        self.lineage().any(stopped).then_some(Stop::Cancellation)
    }

    /// Asks for a wake-up when the group is done. The thread is already in the lobby.
    pub(super) fn mark_awaited(&self) {
        self.state.fetch_or(AWAITED, AcqRel);
    }

    pub(super) fn mark_helper_parked(&self) {
        self.state.fetch_or(HELPER_PARKED, AcqRel);
    }

    pub(super) fn has_parked_helper(&self) -> bool {
        self.state.load(Relaxed) & HELPER_PARKED != 0
    }

    /// Returns whether the mark was there.
    pub(super) fn unmark_helper_parked(&self) -> bool {
        self.has_parked_helper()
            && self.state.fetch_and(!HELPER_PARKED, AcqRel) & HELPER_PARKED != 0
    }
}
