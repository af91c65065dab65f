//! The waiters of one semaphore, and who is due which permit.
//!
//! Permits are not handed over. A waiter is woken when a permit is due to it, and then tries to take
//! all that it needs with all its semaphores locked. Until then it *claims* that permit: waiters with
//! later tickets count it as gone, which makes the queue first come, first served.
//!
//! A waiter that finds this semaphore's permits there but another's missing claims nothing here, and
//! keeps only its ticket; the other semaphore wakes it. That avoids holding while waiting, but could
//! starve it. So once later tickets have been served on every one of its semaphores, it claims on all.
//! Such a claim could block the very holder that it waits for, so it lapses after a while, and lasts
//! twice as long the next time.

use std::collections::BTreeMap;
use std::task::Waker;

struct Claim {
    need: usize,
    /// Taken when it is woken.
    waker: Option<Waker>,
}

pub(super) struct Queue {
    pub(super) available: usize,
    /// By ticket.
    claims: BTreeMap<u64, Claim>,
    last_ticket: u64,
    /// The latest ticket that has been served.
    pub(super) latest_served: u64,
}

impl Queue {
    pub(super) fn new(available: usize) -> Self {
        Self {
            available,
            claims: BTreeMap::new(),
            last_ticket: 0,
            latest_served: 0,
        }
    }

    pub(super) fn draw_ticket(&mut self) -> u64 {
        self.last_ticket += 1;
        self.last_ticket
    }

    /// Whether `need` permits are left after the claims ahead of `ticket`.
    pub(super) fn can_give(&self, ticket: u64, need: usize) -> bool {
        let mut ahead = self.claims.range(..ticket).map(|(_, claim)| claim.need);
        let spare = self.available.checked_sub(need);
        spare
            .and_then(|spare| ahead.try_fold(spare, usize::checked_sub))
            .is_some()
    }

    /// Takes permits that [`can_give`](Self::can_give) has found.
    pub(super) fn take(&mut self, ticket: u64, need: usize) {
        self.available -= need;
        self.latest_served = self.latest_served.max(ticket);
        self.drop_claim(ticket);
    }

    pub(super) fn claim(&mut self, ticket: u64, need: usize, waker: Option<Waker>) {
        self.claims.insert(ticket, Claim { need, waker });
    }

    pub(super) fn drop_claim(&mut self, ticket: u64) {
        self.claims.remove(&ticket);
    }

    /// Adds to `due` the wakers of the waiters that should try now. Call it after every change.
    pub(super) fn collect_due(&mut self, due: &mut Vec<Waker>) {
        let mut left = self.available;
        for claim in self.claims.values_mut() {
            let Some(rest) = left.checked_sub(claim.need) else {
                break;
            };
            left = rest;
            due.extend(claim.waker.take());
        }
    }
}
