//! Single commands outside any graph.

use super::{Context, Event, Footprint, Memory, Queue};
use crate::error::Result;
use crate::sync::fresh_id;

impl Context {
    /// Starts one command on one buffer, outside any graph. After an error none is running.
    /// Nothing here panics, which would end a borrow of the memory that the command uses.
    pub(crate) fn start(
        &self,
        buffer: u64,
        writes: bool,
        enqueue: impl FnOnce(&Queue, &[&Event]) -> Result<Event>,
    ) -> Result<Event> {
        let footprint = Footprint::new([(buffer, writes)]);
        let turn = self.traffic.enter(fresh_id(), footprint);
        let event = enqueue(&self.queue, &turn.earlier())?;
        self.queue.flush().inspect_err(|_| event.wait())?;
        turn.leave([&event]);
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
