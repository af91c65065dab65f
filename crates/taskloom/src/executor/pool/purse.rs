//! Parts of a group that a worker holds in reserve.
//!
//! Tasks that add tasks to their own group would have all workers write its count at every spawn.
//! So a job keeps the parts that it finishes, pays for new ones with them, draws more in batches, and
//! gives the rest back when it ends. Until then it has a part anyway, so no waiter is kept longer.

use std::cell::Cell;

use super::{Group, Worker};
use crate::sync::MODELLED;

const BATCH: u64 = if MODELLED { 2 } else { 256 };

#[derive(Default)]
pub(super) struct Purse {
    /// The group's address, or zero.
    group: Cell<usize>,
    parts: Cell<u64>,
}

impl Worker<'_> {
    /// Calls `job`, which does not unwind, with a purse for `group`. Returns the parts left in it.
    #[inline]
    pub(crate) fn with_purse(&self, group: &Group, job: impl FnOnce()) -> u64 {
        let outer_group = self.purse.group.replace(group.address());
        let outer_parts = self.purse.parts.replace(0);
        job();
        self.purse.group.set(outer_group);
        self.purse.parts.replace(outer_parts)
    }

    /// Puts a finished part into the purse.
    #[inline]
    pub(crate) fn keep_part(&self) {
        self.purse.parts.set(self.purse.parts.get() + 1);
    }

    /// Adds a part to `group`.
    #[inline]
    pub(crate) fn add_part(&self, group: &Group) {
        let Purse { group: own, parts } = &self.purse;
        if own.get() != group.address() {
            return group.add_parts(1);
        }
        if parts.get() == 0 {
            group.add_parts(BATCH);
            parts.set(BATCH);
        }
        parts.set(parts.get() - 1);
    }
}
