//! The permits that a run carries from one task to another.

use std::collections::BTreeMap;

use crate::Semaphore;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicUsize, Mutex};

#[derive(Default)]
pub(super) struct Ledger {
    /// By the semaphore's address.
    accounts: Mutex<BTreeMap<usize, Account>>,
    /// The sum of `held`, to read without the lock.
    held: AtomicUsize,
}

struct Account {
    semaphore: Semaphore,
    held: usize,
    /// Acquisitions by doomed tasks, which doomed releases must not give back.
    skipped: usize,
}

impl Ledger {
    fn update<R>(&self, semaphore: &Semaphore, update: impl FnOnce(&mut Account) -> R) -> R {
        let mut accounts = self.accounts.lock();
        let account = accounts
            .entry(semaphore.address())
            .or_insert_with(|| Account {
                semaphore: semaphore.clone(),
                held: 0,
                skipped: 0,
            });
        let others = self.held.load(Relaxed) - account.held;
        let result = update(account);
        self.held.store(others + account.held, Relaxed);
        if account.held == 0 && account.skipped == 0 {
            accounts.remove(&semaphore.address());
        }
        result
    }

    #[inline]
    pub(super) fn has_permits(&self) -> bool {
        self.held.load(Relaxed) > 0
    }

    pub(super) fn acquired(&self, semaphore: &Semaphore) {
        self.update(semaphore, |account| account.held += 1);
    }

    /// The permit may be one that something else acquired.
    pub(super) fn released(&self, semaphore: &Semaphore) {
        self.update(semaphore, |account| {
            account.held = account.held.saturating_sub(1)
        });
    }

    pub(super) fn never_acquired(&self, semaphore: &Semaphore) {
        self.update(semaphore, |account| account.skipped += 1);
    }

    pub(super) fn release_if_acquired(&self, semaphore: &Semaphore) {
        let decrement =
            |count: &mut usize| count.checked_sub(1).map(|less| *count = less).is_some();
        if self.update(semaphore, |account| {
            !decrement(&mut account.skipped) && decrement(&mut account.held)
        }) {
            give_back(semaphore, 1);
        }
    }

    pub(super) fn give_back_all(&self) {
        for account in std::mem::take(&mut *self.accounts.lock()).into_values() {
            give_back(&account.semaphore, account.held);
        }
    }
}

/// Stops early if something else has released these permits for the run.
fn give_back(semaphore: &Semaphore, permits: usize) {
    let _ = (0..permits).try_for_each(|_| semaphore.release());
}
