//! Work that is waited for, and stopped, as a whole.
#![allow(unsafe_code)]

use std::ptr;

use super::Pool;
use crate::sync::AtomicU64;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};
use crate::{Error, ErrorKind};

/// The waiting thread is in the lobby, and must be woken when the group is done.
const AWAITED: u64 = 1;
/// That thread holds a seat, and must also be woken when a job of the group is queued.
const HELPER_PARKED: u64 = 1 << 1;
/// No thread waits; whoever finishes the last part carries on instead.
const HANDED_ON: u64 = 1 << 2;
/// Some part has waited for other work, so a waiter must not sit on its seat.
const SUSPENDS: u64 = 1 << 3;
/// Some part has been in the injector, so a waiter has reason to search it.
const INJECTED: u64 = 1 << 4;
/// Stopping an ancestor does not stop this group or its descendants.
const SHIELDED: u64 = 1 << 5;
/// The outcome is settled, and the group can no longer be stopped.
const CLOSED: u64 = 1 << 6;
/// A [`Stop`], or zero.
const STOP: u64 = 3 << 7;
/// The bits from here up count the parts that are not finished.
const PART: u64 = 1 << 9;

/// Why a group is stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Failure = 1 << 7,
    Cancellation = 2 << 7,
    Deadline = 3 << 7,
}

impl Stop {
    fn of(state: u64) -> Option<Self> {
        let all = [Self::Failure, Self::Cancellation, Self::Deadline];
        all.into_iter().find(|&stop| stop as u64 == state & STOP)
    }
}

impl Error {
    /// The result of a group, from why it was stopped and what failed in it.
    #[inline]
    pub(crate) fn of_group(stop: Option<Stop>, failures: Vec<Error>) -> Result<(), Error> {
        let from_outside = match stop {
            None if failures.is_empty() => return Ok(()),
            None | Some(Stop::Failure) => None,
            Some(Stop::Cancellation) => Some(Error::cancelled()),
            Some(Stop::Deadline) => {
                Some(Error::new(ErrorKind::TimedOut, "the run's deadline passed"))
            }
        };
        Error::combine(from_outside.into_iter().chain(failures))
    }
}

/// The jobs of one run, scope or `join`, and those of the blocking calls that they make.
///
/// Groups form a tree that mirrors the nesting of those calls. A group's parent outlives it, since
/// the task that made the call belongs to the parent and is not over.
///
/// The count and the flags share a word, so that whoever finishes the last part learns whom to wake
/// from the same update after which the group may be gone.
#[derive(Debug)]
pub(crate) struct Group {
    parent: *const Group,
    state: AtomicU64,
}

// SAFETY: the parent is only read, and is alive for as long as this group is used.
unsafe impl Sync for Group {}
// SAFETY: as above.
unsafe impl Send for Group {}

impl Group {
    /// # Safety
    /// `parent` is null, or outlives every use of this group.
    #[inline]
    pub(crate) unsafe fn new(parent: *const Group, parts: u64) -> Self {
        Self {
            parent,
            state: AtomicU64::new(parts * PART),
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

    #[inline]
    fn has(&self, flag: u64) -> bool {
        self.state.load(Relaxed) & flag != 0
    }

    #[inline]
    pub(crate) fn add_parts(&self, parts: u64) {
        self.state.fetch_add(parts * PART, Relaxed);
    }

    /// How many parts are left. What the others wrote before they finished is visible.
    #[inline]
    pub(crate) fn parts(&self) -> u64 {
        self.state.load(Acquire) / PART
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Whether no part is left. If so, all that they wrote is visible.
    #[inline]
    pub(crate) fn is_done(&self) -> bool {
        self.state.load(Acquire) < PART
    }

    /// Finishes some parts, and wakes the waiter after the last. Returns true if the group was
    /// [handed on](Self::hand_on) and is now the caller's.
    ///
    /// # Safety
    /// The caller has these parts. `group` is a pointer because it may be freed before this returns.
    #[inline]
    pub(crate) unsafe fn finish(group: *const Group, parts: u64, pool: &Pool) -> bool {
        // SAFETY: the group is alive until this very update.
        let after = unsafe { &(*group).state }.fetch_sub(parts * PART, AcqRel) - parts * PART;
        if after < PART && after & AWAITED != 0 {
            pool.lobby.wake(group.addr());
        }
        after < PART && after & HANDED_ON != 0
    }

    /// Leaves the group to whoever finishes its last part. Returns false if it is done already.
    ///
    /// # Safety
    /// `group` is alive, and the caller could otherwise wait for it.
    pub(crate) unsafe fn hand_on(group: *const Group) -> bool {
        // SAFETY: the group is alive until this very update.
        unsafe { &(*group).state }.fetch_or(HANDED_ON, AcqRel) >= PART
    }

    /// Skips the jobs of this group and its descendants that have not started. Returns false if it
    /// was already stopped or closed.
    #[cold]
    pub(crate) fn stop(&self, why: Stop, pool: &Pool) -> bool {
        let stopped = self.stop_quietly(why, pool);
        if stopped {
            pool.watchers.wake_stopped(self.address());
        }
        stopped
    }

    /// Like [`stop`](Self::stop), but leaves waking the watchers, which runs users' code, to the caller.
    pub(super) fn stop_quietly(&self, why: Stop, pool: &Pool) -> bool {
        // Counted first, since `close` may take it off the count as soon as it is marked.
        pool.attention.add_stopped_group();
        let update = |state| (state & (STOP | CLOSED) == 0).then_some(state | why as u64);
        let stopped = self.state.fetch_update(AcqRel, Acquire, update).is_ok();
        if !stopped {
            pool.attention.remove_stopped_group();
        }
        stopped
    }

    /// Whether this group or an ancestor is stopped.
    #[inline]
    pub(crate) fn is_stopped(&self, pool: &Pool) -> bool {
        pool.attention.read().has_stopped_groups() && self.is_marked_stopped()
    }

    pub(super) fn is_marked_stopped(&self) -> bool {
        let mut states = self.lineage().map(|group| group.state.load(Acquire));
        states
            .find(|state| state & (STOP | SHIELDED) != 0)
            .is_some_and(|state| state & STOP != 0)
    }

    /// Why this group itself is stopped, whatever its ancestors are.
    pub(crate) fn own_stop(&self) -> Option<Stop> {
        Stop::of(self.state.load(Acquire))
    }

    /// Settles why the group was stopped. Every group that can be stopped is closed once.
    #[inline]
    pub(crate) fn close(&self, pool: &Pool) -> Option<Stop> {
        self.settle(self.state.fetch_or(CLOSED, AcqRel), pool)
    }

    /// Says why the group was stopped, and lets it start afresh; or `None` if it has parts. So work
    /// that has once seen a stop always will, which pipelines rely on for their soundness.
    pub(crate) fn reopen(&self, pool: &Pool) -> Option<Option<Stop>> {
        let lift = |state| (state < PART).then_some(state & !STOP);
        let state = self.state.fetch_update(AcqRel, Acquire, lift).ok()?;
        Some(self.settle(state, pool))
    }

    #[inline]
    fn settle(&self, state: u64, pool: &Pool) -> Option<Stop> {
        if state & STOP == 0 {
            // To a group, anything that stops an ancestor is a cancellation.
            return self.is_stopped(pool).then_some(Stop::Cancellation);
        }
        pool.attention.remove_stopped_group();
        Stop::of(state)
    }

    /// Asks for a wake-up when the group is done. The thread is already in the lobby.
    pub(super) fn mark_awaited(&self) {
        self.state.fetch_or(AWAITED, AcqRel);
    }

    pub(super) fn unmark_awaited(&self) {
        self.state.fetch_and(!(AWAITED | HELPER_PARKED), AcqRel);
    }

    pub(super) fn mark_helper_parked(&self) {
        self.state.fetch_or(HELPER_PARKED, AcqRel);
    }

    pub(super) fn has_parked_helper(&self) -> bool {
        self.has(HELPER_PARKED)
    }

    /// Returns whether the mark was there.
    pub(super) fn unmark_helper_parked(&self) -> bool {
        self.has(HELPER_PARKED) && self.state.fetch_and(!HELPER_PARKED, AcqRel) & HELPER_PARKED != 0
    }

    /// Tells whoever waits for this group or an ancestor that the wait may need other work to be done.
    pub(super) fn mark_suspends(&self, pool: &Pool) {
        for group in self.lineage().filter(|group| !group.has(SUSPENDS)) {
            if group.state.fetch_or(SUSPENDS, AcqRel) & HELPER_PARKED != 0 {
                pool.lobby.wake(group.address());
            }
        }
    }

    pub(super) fn suspends(&self) -> bool {
        self.has(SUSPENDS)
    }

    /// Called with the injector locked, so a marked group's ancestors are marked already.
    #[inline]
    pub(super) fn mark_injected(&self) {
        for group in self.lineage().take_while(|group| !group.has(INJECTED)) {
            group.state.fetch_or(INJECTED, Relaxed);
        }
    }

    #[inline]
    pub(super) fn was_injected(&self) -> bool {
        self.has(INJECTED)
    }

    /// Called before the group has parts.
    pub(crate) fn shield(&self) {
        self.state.fetch_or(SHIELDED, Relaxed);
    }
}
