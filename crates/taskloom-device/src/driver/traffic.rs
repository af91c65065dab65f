//! Ordering commands of different graphs that use the same buffer.

use std::sync::{Arc, Mutex, MutexGuard};

use super::{Context, Event, Memory, Queue};
use crate::error::Result;
use crate::sync::{fresh_id, lock};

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
    /// Also returns what the new commands must wait for. An owner orders its own commands.
    pub(crate) fn enter(&self, owner: u64, footprint: Footprint) -> (Turn<'_>, Vec<Event>) {
        let mut batches = lock(&self.0);
        let mut earlier = Vec::new();
        batches.retain_mut(|batch| {
            // Later commands will not wait for these, so the host does, which takes no time.
            let over = batch.last.extract_if(.., |event| event.is_over());
            over.for_each(|event| event.wait());
            if batch.owner != owner && batch.footprint.conflicts_with(&footprint) {
                earlier.extend_from_slice(&batch.last);
            }
            !batch.last.is_empty()
        });
        (
            Turn {
                batches,
                owner,
                footprint,
            },
            earlier,
        )
    }
}

impl Turn<'_> {
    /// Records the final commands of the batch, whose queues have been flushed.
    pub(crate) fn leave(mut self, last: Vec<Event>) {
        self.batches.push(Batch {
            owner: self.owner,
            footprint: self.footprint,
            last,
        });
    }
}

impl Context {
    /// Starts one command on one buffer, outside any graph. After an error none is running.
    pub(crate) fn start(
        &self,
        buffer: u64,
        writes: bool,
        enqueue: impl FnOnce(&Queue, &[&Event]) -> Result<Event>,
    ) -> Result<Event> {
        let (turn, earlier) = self
            .traffic
            .enter(fresh_id(), Footprint::new([(buffer, writes)]));
        let event = enqueue(&self.queue, &Vec::from_iter(&earlier))?;
        self.queue.flush().inspect_err(|_| event.wait())?;
        turn.leave(vec![event.clone()]);
        Ok(event)
    }

    /// Copies `from` into a buffer at byte `at`, and waits.
    pub(crate) fn write(&self, from: &[u8], buffer: u64, to: &Memory, at: usize) -> Result<()> {
        let event = self.start(buffer, true, |queue, after| {
            // SAFETY: `from` is borrowed until the event is over.
            unsafe { queue.upload(from.as_ptr(), to, at..at + from.len(), after) }
        })?;
        event.wait();
        event.check()
    }

    /// Fills `to` from a buffer at byte `at`, and waits.
    pub(crate) fn read(&self, buffer: u64, from: &Memory, at: usize, to: &mut [u8]) -> Result<()> {
        let event = self.start(buffer, false, |queue, after| {
            // SAFETY: `to` is borrowed exclusively until the event is over.
            unsafe { queue.download(from, at..at + to.len(), to.as_mut_ptr(), after) }
        })?;
        event.wait();
        event.check()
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
