//! Ordering commands of different graphs that use the same buffer.

use std::sync::{Arc, Mutex, MutexGuard};

use super::{Event, Few};
use crate::sync::lock;

/// The buffers that some commands use: ascending identities, each with whether it is written.
#[derive(Clone)]
pub(crate) struct Footprint(Arc<[(u64, bool)]>);

impl Footprint {
    pub(crate) fn new(uses: impl IntoIterator<Item = (u64, bool)>) -> Self {
        let mut uses: Vec<_> = uses.into_iter().collect();
        uses.sort_unstable_by_key(|&(id, writes)| (id, !writes));
        uses.dedup_by_key(|&mut (id, _)| id);
        Self(uses.into())
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        self.0.iter().any(|&(id, writes)| {
            let found = other.0.binary_search_by_key(&id, |&(id, _)| id);
            found.is_ok_and(|position| writes || other.0[position].1)
        })
    }
}

/// The commands on one device that may not be over. All are flushed and depend only on each other,
/// so waiting for them cannot deadlock.
#[derive(Default)]
pub(crate) struct Traffic(Mutex<Vec<Batch>>);

struct Batch {
    owner: u64,
    footprint: Footprint,
    /// When these are over, so is the batch.
    last: Vec<Event>,
}

/// The sole right to enqueue commands on a device.
pub(crate) struct Turn<'a> {
    batches: MutexGuard<'a, Vec<Batch>>,
    owner: u64,
    footprint: Footprint,
}

impl Traffic {
    pub(crate) fn enter(&self, owner: u64, footprint: Footprint) -> Turn<'_> {
        let mut batches = lock(&self.0);
        batches.retain_mut(|batch| {
            // Later commands will not wait for these, so the host does, which takes no time.
            let over = batch.last.extract_if(.., |event| event.is_over());
            over.for_each(|event| event.wait());
            !batch.last.is_empty()
        });
        Turn {
            batches,
            owner,
            footprint,
        }
    }
}

impl Turn<'_> {
    /// What the new commands must wait for. An owner orders its own commands.
    pub(crate) fn earlier(&self) -> Few<&Event> {
        let foreign = self.batches.iter().filter(|it| it.owner != self.owner);
        let conflicting = foreign.filter(|it| it.footprint.conflicts_with(&self.footprint));
        conflicting.flat_map(|batch| &batch.last).collect()
    }

    /// Records the final commands of the batch, whose queues have been flushed. One that cannot be
    /// recorded is waited for instead.
    pub(crate) fn leave<'a>(mut self, last: impl IntoIterator<Item = &'a Event>) {
        let keep = |event: &Event| {
            let kept = event.try_clone();
            if kept.is_none() {
                event.wait();
            }
            kept
        };
        self.batches.push(Batch {
            owner: self.owner,
            footprint: self.footprint,
            last: last.into_iter().filter_map(keep).collect(),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn footprints_conflict_where_one_writes() {
        let footprint = Footprint::new([(7, false), (3, false), (7, true)]);
        let conflicts = |id, writes| footprint.conflicts_with(&Footprint::new([(id, writes)]));
        assert!(conflicts(7, false) && conflicts(3, true));
        assert!(!conflicts(3, false) && !conflicts(5, true));
    }
}
