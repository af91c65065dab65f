//! The permits that a run carries from one task to another.

use std::collections::BTreeMap;

use crate::semaphore::RunId;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, Mutex};
use crate::{Error, Semaphore};

/// The semaphores count the run's permits themselves, under the ledger's address.
#[derive(Default)]
pub(super) struct Ledger {
    /// By the semaphore's address.
    accounts: Mutex<BTreeMap<usize, Account>>,
    is_used: AtomicBool,
}

struct Account {
    semaphore: Semaphore,
    /// Acquisitions by doomed tasks, which doomed releases must not give back.
    skipped: usize,
}

impl Ledger {
    fn run(&self) -> RunId {
        std::ptr::from_ref(self).addr()
    }

    fn update<R>(&self, semaphore: &Semaphore, update: impl FnOnce(&mut Account) -> R) -> R {
        self.is_used.store(true, Relaxed);
        let new = || Account {
            semaphore: semaphore.clone(),
            skipped: 0,
        };
        update(
            self.accounts
                .lock()
                .entry(semaphore.address())
                .or_insert_with(new),
        )
    }

    pub(super) fn acquired(&self, semaphore: &Semaphore) {
        self.update(semaphore, |account| {
            account.semaphore.note_held_by(self.run())
        });
    }

    /// The permit may be one that something else acquired.
    pub(super) fn release(&self, semaphore: &Semaphore) -> Result<(), Error> {
        semaphore.release_for(Some(self.run()))
    }

    pub(super) fn never_acquired(&self, semaphore: &Semaphore) {
        self.update(semaphore, |account| account.skipped += 1);
    }

    pub(super) fn release_if_acquired(&self, semaphore: &Semaphore) {
        let was_skipped = |account: &mut Account| {
            account
                .skipped
                .checked_sub(1)
                .map(|less| account.skipped = less)
                .is_some()
        };
        if !self.update(semaphore, was_skipped) {
            semaphore.release_if_held_by(self.run());
        }
    }

    /// The permits that are left go back, unless the run `succeeded`. Then they go to `heir`, if there
    /// is one. Returns whether any did.
    #[inline]
    pub(super) fn close(&self, succeeded: bool, heir: Option<&Ledger>) -> bool {
        self.is_used.load(Relaxed) && self.close_accounts(succeeded, heir)
    }

    fn close_accounts(&self, succeeded: bool, heir: Option<&Ledger>) -> bool {
        let mut bequeathed = false;
        for Account { semaphore, .. } in std::mem::take(&mut *self.accounts.lock()).into_values() {
            if !succeeded {
                semaphore.give_back_all_of(self.run());
            } else if semaphore.pass_on(self.run(), heir.map(Self::run)) {
                bequeathed |= heir.map(|heir| heir.update(&semaphore, |_| ())).is_some();
            }
        }
        bequeathed
    }
}
