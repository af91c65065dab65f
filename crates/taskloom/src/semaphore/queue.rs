//! The waiters of one semaphore, and who is due which permit.
//!
//! Permits are not handed over. A waiter is woken when a permit is due to it, and then tries to take
//! all that it needs with all its semaphores locked. Until then it *claims* that permit: later
//! waiters count it as gone, which makes the queue first come, first served.
//!
//! A waiter that finds this semaphore's permits there but another's missing becomes *passive* here:
//! it claims nothing, and the other semaphore wakes it. That avoids holding while waiting, but could
//! starve it. So once later waiters have passed it on every one of its semaphores, it is *starving*
//! and claims even where it is passive.
//!
//! Such a claim could deadlock with a request from someone who holds the missing permit. So requests
//! of *holders*, who may have some permit already, respect only claims that can be met at once.

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::Waker;

use crate::sync::AtomicUsize;
use crate::sync::Ordering::Relaxed;

/// What a waiter's entries in several queues share: on how many of its semaphores it has yet to be
/// passed. It is written under the lock of any one of them. A late reading only delays a claim.
pub(super) type Patience = Arc<AtomicUsize>;

pub(super) struct Entry {
    patience: Patience,
    need: usize,
    holder: bool,
    passive: bool,
    passed: bool,
    /// Taken when it is woken.
    waker: Option<Waker>,
}

pub(super) struct Queue {
    available: usize,
    entries: VecDeque<Entry>,
    holders: usize,
}

/// The permits that are left at some place in the queue.
#[derive(Clone, Copy)]
struct Budget {
    for_anyone: usize,
    for_holders: usize,
}

impl Budget {
    fn of(self, holder: bool) -> usize {
        if holder {
            self.for_holders
        } else {
            self.for_anyone
        }
    }

    /// Moves past `entry`, and returns whether permits are due to it.
    fn pass(&mut self, entry: &Entry) -> bool {
        let due = !entry.passive && entry.need <= self.of(entry.holder);
        if due {
            self.for_holders -= entry.need;
        }
        if !entry.passive || entry.patience.load(Relaxed) == 0 {
            self.for_anyone = self.for_anyone.saturating_sub(entry.need);
        }
        due
    }
}

impl Queue {
    pub(super) fn new(available: usize) -> Self {
        Self {
            available,
            entries: VecDeque::new(),
            holders: 0,
        }
    }

    pub(super) fn available(&self) -> usize {
        self.available
    }

    fn budget(&self) -> Budget {
        Budget {
            for_anyone: self.available,
            for_holders: self.available,
        }
    }

    /// Where the waiter's entry is, or would go.
    fn place_of(&self, waiter: Option<&Patience>) -> usize {
        let find = |waiter| {
            self.entries
                .iter()
                .position(|entry| Arc::ptr_eq(&entry.patience, waiter))
        };
        waiter.and_then(find).unwrap_or(self.entries.len())
    }

    /// Whether `need` permits are left for `waiter`, or for a newcomer, after earlier claims.
    pub(super) fn can_give(&self, waiter: Option<&Patience>, need: usize, holder: bool) -> bool {
        let mut budget = self.budget();
        let mut earlier = self.entries.range(..self.place_of(waiter));
        while budget.of(holder) >= need {
            match earlier.next() {
                Some(entry) => budget.pass(entry),
                None => return true,
            };
        }
        false
    }

    pub(super) fn try_take(&mut self) -> bool {
        let possible = self.can_give(None, 1, false);
        if possible {
            self.take(None, 1);
        }
        possible
    }

    /// Takes permits that [`can_give`](Self::can_give) has found, and removes the waiter's entry.
    pub(super) fn take(&mut self, waiter: Option<&Patience>, need: usize) {
        self.available -= need;
        let place = self.place_of(waiter);
        for entry in self.entries.range_mut(..place) {
            if entry.passive && !std::mem::replace(&mut entry.passed, true) {
                entry.patience.fetch_sub(1, Relaxed);
            }
        }
        self.remove_at(place);
    }

    /// Adds the waiter's entry, or updates it after a failed try.
    pub(super) fn keep_waiting(
        &mut self,
        waiter: &Patience,
        is_new: bool,
        need: usize,
        holder: bool,
        waker: Option<&Waker>,
    ) {
        let listed = (!is_new).then_some(waiter);
        let (place, passive) = (self.place_of(listed), self.can_give(listed, need, holder));
        if is_new {
            self.entries.push_back(Entry {
                patience: Arc::clone(waiter),
                need,
                holder: false,
                passive,
                passed: false,
                waker: None,
            });
        }
        let entry = &mut self.entries[place];
        self.holders = self.holders + usize::from(holder) - usize::from(entry.holder);
        (entry.holder, entry.passive, entry.waker) = (holder, passive, waker.cloned());
    }

    pub(super) fn withdraw(&mut self, waiter: &Patience) {
        self.remove_at(self.place_of(Some(waiter)));
    }

    fn remove_at(&mut self, place: usize) {
        if let Some(entry) = self.entries.remove(place) {
            self.holders -= usize::from(entry.holder);
        }
    }

    pub(super) fn give_back(&mut self, permits: usize) {
        self.available += permits;
    }

    /// Adds to `due` the wakers of the waiters that should try now. Call it after every change.
    pub(super) fn collect_due(&mut self, due: &mut Vec<Waker>) {
        let (mut budget, has_holders) = (self.budget(), self.holders > 0);
        for entry in &mut self.entries {
            if budget.of(has_holders) == 0 {
                break;
            }
            if budget.pass(entry) {
                due.extend(entry.waker.take());
            }
        }
    }
}
