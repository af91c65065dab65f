//! One launch: enqueueing commands behind each other's events, and running callbacks.
//!
//! Everything that waits for no callback is enqueued at once, as one wave, and each callback
//! releases another. The device thus never waits for the host, and an abandoned launch runs dry.
#![allow(unsafe_code)]

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::mem;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Instant;

use crate::driver::{Event, Few, Queue, Signal};
use crate::error::{Error, Result};
use crate::graph::{Arrays, Command, Instance, Operation, Plan};

/// What a flight works with. The instance is prepared for these arrays, and neither changes
/// between calls: an edit stops the flight.
pub(super) struct Parts<'a> {
    pub(super) instance: &'a mut Instance,
    pub(super) plan: Arc<Plan>,
    pub(super) arrays: &'a mut Arrays,
    pub(super) signal: &'a Arc<Signal>,
    pub(super) queues: &'a [Queue],
    pub(super) is_timed: bool,
}

/// It is used again for later launches: large allocations slow down the driver's own.
#[derive(Default)]
pub(super) struct Flight {
    /// By node: predecessors not yet enqueued or called. Then, for a callback, events not yet over.
    missing: Vec<usize>,
    /// By node: the position in `issued` of the event that ends it, if there is one.
    ends: Vec<Option<usize>>,
    /// By node: its commands are known to have succeeded.
    is_confirmed: Vec<bool>,
    /// Nodes to enqueue. Going by their order of declaration keeps related commands together.
    ready: BinaryHeap<Reverse<usize>>,
    /// Callbacks to call.
    due: VecDeque<usize>,
    issued: Vec<Issued>,
    /// By queue: how much of `issued` it is known to have flushed.
    flushed: Vec<usize>,
    failure: Option<Error>,
}

/// An enqueued command.
pub(super) struct Issued {
    pub(super) node: usize,
    pub(super) event: Event,
    /// Just before it was enqueued, if it is to be shown in a profile.
    pub(super) at: Option<Instant>,
    queue: usize,
    /// A later command waits for it.
    is_followed: bool,
    /// It uses host memory.
    is_transfer: bool,
}

impl Flight {
    pub(super) fn start(&mut self, parts: &mut Parts<'_>) {
        self.clear();
        self.missing
            .extend(parts.plan.predecessors.iter().map(Vec::len));
        let nodes = self.missing.len();
        let sources = (0..nodes).filter(|&node| self.missing[node] == 0);
        self.ready.extend(sources.map(Reverse));
        self.ends.resize(nodes, None);
        self.is_confirmed.resize(nodes, false);
        self.flushed.resize(parts.queues.len(), 0);
        self.failure = self.submit_wave(parts).err();
    }

    /// Blocks until no command uses a host array. Once the signal is idle, that takes time only
    /// after a failure, which may end the watched commands before those that they wait for.
    pub(super) fn finish_transfers(&self) {
        for transfer in self.issued.iter().filter(|it| it.is_transfer) {
            transfer.event.wait();
        }
    }

    fn clear(&mut self) {
        self.finish_transfers();
        self.missing.clear();
        self.ends.clear();
        self.is_confirmed.clear();
        self.ready.clear();
        self.due.clear();
        self.issued.clear();
        self.flushed.clear();
    }

    pub(super) fn issued(&self) -> &[Issued] {
        &self.issued
    }

    /// Even after a failure, this is ready only when the last commands of every wave are over.
    pub(super) fn poll(&mut self, parts: &mut Parts<'_>, waker: &Waker) -> Poll<Result<()>> {
        loop {
            while self.failure.is_none()
                && let Some(node) = self.due.pop_front()
            {
                self.failure = self.call(node, parts).err();
            }
            let arrived = ready!(parts.signal.poll(waker));
            if arrived.is_empty() {
                break;
            }
            for node in arrived {
                self.missing[node] -= 1;
                if self.missing[node] == 0 {
                    self.due.push_back(node);
                }
            }
        }
        // A failed command is the cause of whatever else went wrong.
        self.check_commands(parts)?;
        Poll::Ready(self.failure.take().map_or(Ok(()), Err))
    }

    /// Blames the first command that was ended abnormally. The last ones do not tell: a driver may
    /// run a command although one that it waits for has failed.
    fn check_commands(&self, parts: &Parts<'_>) -> Result<()> {
        self.issued
            .iter()
            .try_for_each(|Issued { node, event, .. }| {
                event
                    .check()
                    .map_err(|error| parts.instance.blame(*node, error))
            })
    }

    /// Makes sure that every command before a callback has succeeded, and that its writes are
    /// visible.
    fn confirm_ancestors(&mut self, callback: usize, parts: &Parts<'_>) -> Result<()> {
        let mut pending = Few::from_slice(&parts.plan.predecessors[callback]);
        while let Some(node) = pending.pop() {
            if mem::replace(&mut self.is_confirmed[node], true) {
                continue;
            }
            let so_far = &self.issued[..self.ends[node].map_or(0, |end| end + 1)];
            for Issued { event, .. } in so_far.iter().rev().take_while(|it| it.node == node) {
                event.wait();
                event
                    .check()
                    .map_err(|error| parts.instance.blame(node, error))?;
            }
            pending.extend_from_slice(&parts.plan.predecessors[node]);
        }
        Ok(())
    }

    fn call(&mut self, node: usize, parts: &mut Parts<'_>) -> Result<()> {
        self.confirm_ancestors(node, parts)?;
        let Operation::Callback { body, .. } = &mut parts.instance.entries[node].operation else {
            unreachable!("only callbacks become due");
        };
        body(parts.arrays).map_err(|error| parts.instance.blame(node, Error::failed(error)))?;
        self.release_successors(node, &parts.plan);
        self.submit_wave(parts)
    }

    /// Enqueues the ready nodes and all that they make ready.
    fn submit_wave(&mut self, parts: &mut Parts<'_>) -> Result<()> {
        if self.ready.is_empty() {
            return Ok(());
        }
        let traffic = &parts.instance.device.context()?.traffic;
        let turn = traffic.enter(parts.instance.id, parts.plan.footprint.clone());
        let (foreign, first) = (turn.earlier(), self.issued.len());
        let mut outcome = Ok(());
        while outcome.is_ok()
            && let Some(Reverse(node)) = self.ready.pop()
        {
            let submitted = self.submit(node, &foreign, parts);
            outcome = submitted.map_err(|error| parts.instance.blame(node, error));
        }
        drop(foreign);

        // What was enqueued before a failure runs too, and has to be accounted for.
        let last = self.issued[first..].iter().filter(|it| !it.is_followed);
        if let Err(error) = parts.queues.iter().try_for_each(Queue::flush) {
            last.for_each(|it| it.event.wait());
            return outcome.and(Err(error));
        }
        self.flushed.fill(self.issued.len());
        for Issued { event, .. } in last.clone() {
            parts.signal.watch(event, None);
        }
        turn.leave(last.map(|it| &it.event));
        outcome
    }

    /// `foreign` are the commands of other graphs that use this one's buffers.
    fn submit(&mut self, node: usize, foreign: &[&Event], parts: &mut Parts<'_>) -> Result<()> {
        let mut awaited = self.awaited_by(node, &parts.plan);
        let entry = &parts.instance.entries[node];
        if let Operation::Callback { .. } = entry.operation {
            self.missing[node] = awaited.len();
            for &position in &awaited {
                parts.signal.watch(&self.issued[position].event, Some(node));
            }
            self.due.extend(awaited.is_empty().then_some(node));
            return Ok(());
        }

        let lane = parts.plan.strands[node] % parts.queues.len();
        let needs_join = entry.commands.is_empty() && awaited.len() > 1;
        for command in entry
            .commands
            .iter()
            .map(Some)
            .chain(needs_join.then_some(None))
        {
            let mut after = Few::from_slice(foreign);
            for &position in &awaited {
                let Issued { event, queue, .. } = &self.issued[position];
                if *queue == lane && parts.queues[lane].is_in_order() {
                    continue;
                }
                if *queue != lane && self.flushed[*queue] <= position {
                    parts.queues[*queue].flush()?;
                    self.flushed[*queue] = self.issued.len();
                }
                after.push(event);
            }
            let at = (parts.is_timed && command.is_some()).then(Instant::now);
            let event = match command {
                Some(command) => enqueue(command, &parts.queues[lane], &after, parts.arrays)?,
                None => parts.queues[lane].join(&after)?,
            };
            drop(after);
            for position in awaited.drain(..) {
                self.issued[position].is_followed = true;
            }
            awaited.push(self.issued.len());
            self.issued.push(Issued {
                node,
                event,
                at,
                queue: lane,
                is_followed: false,
                is_transfer: matches!(
                    command,
                    Some(Command::Upload { .. } | Command::Download { .. })
                ),
            });
        }
        self.ends[node] = awaited.pop();
        self.release_successors(node, &parts.plan);
        Ok(())
    }

    /// The positions in `issued` of the events that a node waits for, each once.
    fn awaited_by(&self, node: usize, plan: &Plan) -> Few<usize> {
        let predecessors = plan.predecessors[node].iter();
        let mut positions: Few<_> = predecessors.filter_map(|&it| self.ends[it]).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    fn release_successors(&mut self, node: usize, plan: &Plan) {
        for &successor in &plan.successors[node] {
            self.missing[successor] -= 1;
            if self.missing[successor] == 0 {
                self.ready.push(Reverse(successor));
            }
        }
    }
}

fn enqueue(
    command: &Command,
    queue: &Queue,
    after: &[&Event],
    arrays: &mut Arrays,
) -> Result<Event> {
    match command {
        Command::Upload { from, to } => {
            // SAFETY: the lengths were checked for this launch. The runner keeps the array until
            // `finish_transfers` returns, and the plan orders this node against its writers.
            unsafe {
                queue.upload(
                    arrays.address_of(*from),
                    &to.memory,
                    to.bytes.clone(),
                    after,
                )
            }
        }
        Command::Download { from, to } => {
            // SAFETY: as for an upload, and the plan also orders it against all that read the array.
            unsafe {
                queue.download(
                    &from.memory,
                    from.bytes.clone(),
                    arrays.address_of(*to),
                    after,
                )
            }
        }
        Command::Copy { from, to } => queue.copy(
            &from.memory,
            from.bytes.clone(),
            &to.memory,
            to.bytes.start,
            after,
        ),
        Command::Fill { to, value } => queue.fill(&to.memory, to.bytes.clone(), value, after),
        Command::Launch(call) => {
            let grid = call.grid.as_ref().expect("empty commands were left out");
            // SAFETY: whoever added or changed the node vouched for its code.
            unsafe { queue.launch(&call.object, grid, after) }
        }
    }
}
