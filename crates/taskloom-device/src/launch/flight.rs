//! One launch: enqueueing commands behind each other's events, and running callbacks.
//!
//! Everything that waits for no callback is enqueued at once, as one wave, and each callback
//! releases another. The device thus never waits for the host, and an abandoned launch runs dry.
#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::sync::Arc;
use std::task::{Poll, Waker, ready};
use std::time::Instant;

use crate::driver::{Event, Queue, Signal};
use crate::error::{Error, Result};
use crate::graph::{Arrays, Command, Instance, Operation, Plan};

/// What a flight works with. The instance is prepared for these arrays, and neither changes
/// between calls: an edit drops the flight.
pub(super) struct Parts<'a> {
    pub(super) instance: &'a mut Instance,
    pub(super) arrays: &'a mut Arrays,
    pub(super) signal: &'a Arc<Signal>,
    pub(super) queues: &'a [Queue],
    pub(super) is_timed: bool,
}

pub(super) struct Flight {
    plan: Arc<Plan>,
    /// By node: predecessors not yet enqueued or called. Then, for a callback, events not yet over.
    missing: Vec<usize>,
    /// By node: the position in `issued` of the event that ends it, if there is one.
    ends: Vec<Option<usize>>,
    /// Nodes to enqueue.
    ready: VecDeque<usize>,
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
}

impl Flight {
    pub(super) fn start(parts: &mut Parts<'_>) -> Self {
        let plan = parts.instance.plan();
        let missing: Vec<_> = plan.predecessors.iter().map(Vec::len).collect();
        let nodes = missing.len();
        let mut flight = Self {
            plan,
            ready: (0..nodes).filter(|&node| missing[node] == 0).collect(),
            missing,
            ends: vec![None; nodes],
            due: VecDeque::new(),
            issued: Vec::with_capacity(nodes),
            flushed: vec![0; parts.queues.len()],
            failure: None,
        };
        flight.failure = flight.submit_wave(parts).err();
        flight
    }

    pub(super) fn issued(&self) -> &[Issued] {
        &self.issued
    }

    /// Even after a failure, this is ready only when no command is running.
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
        for Issued { node, event, .. } in &self.issued {
            event
                .check()
                .map_err(|error| parts.instance.blame(*node, error))?;
        }
        Poll::Ready(self.failure.take().map_or(Ok(()), Err))
    }

    fn call(&mut self, node: usize, parts: &mut Parts<'_>) -> Result<()> {
        for position in self.awaited_by(node) {
            self.issued[position].event.check()?;
        }
        let Operation::Callback { body, .. } = &mut parts.instance.entries[node].operation else {
            unreachable!("only callbacks become due");
        };
        body(parts.arrays).map_err(|error| parts.instance.blame(node, Error::failed(error)))?;
        self.release_successors(node);
        self.submit_wave(parts)
    }

    /// Enqueues the ready nodes and all that they make ready.
    fn submit_wave(&mut self, parts: &mut Parts<'_>) -> Result<()> {
        if self.ready.is_empty() {
            return Ok(());
        }
        let traffic = &parts.instance.device.context()?.traffic;
        let (turn, foreign) = traffic.enter(parts.instance.id, self.plan.footprint.clone());
        let first = self.issued.len();
        let mut outcome = Ok(());
        while outcome.is_ok()
            && let Some(node) = self.ready.pop_front()
        {
            let submitted = self.submit(node, &foreign, parts);
            outcome = submitted.map_err(|error| parts.instance.blame(node, error));
        }

        // What was enqueued before a failure runs too, and has to be accounted for.
        let last = self.issued[first..].iter().filter(|it| !it.is_followed);
        let last: Vec<_> = last.map(|it| it.event.clone()).collect();
        if let Err(error) = parts.queues.iter().try_for_each(Queue::flush) {
            self.issued[first..].iter().for_each(|it| it.event.wait());
            return outcome.and(Err(error));
        }
        self.flushed.fill(self.issued.len());
        last.iter()
            .for_each(|event| parts.signal.watch(event, None));
        turn.leave(last);
        outcome
    }

    /// `foreign` are the commands of other graphs that use this one's buffers.
    fn submit(&mut self, node: usize, foreign: &[Event], parts: &mut Parts<'_>) -> Result<()> {
        let mut awaited = self.awaited_by(node);
        let entry = &parts.instance.entries[node];
        if let Operation::Callback { .. } = entry.operation {
            self.missing[node] = awaited.len();
            for &position in &awaited {
                parts.signal.watch(&self.issued[position].event, Some(node));
            }
            self.due.extend(awaited.is_empty().then_some(node));
            return Ok(());
        }

        let lane = self.plan.strands[node] % parts.queues.len();
        let needs_join = entry.commands.is_empty() && awaited.len() > 1;
        for command in entry
            .commands
            .iter()
            .map(Some)
            .chain(needs_join.then_some(None))
        {
            let mut after = foreign.to_vec();
            for &position in &awaited {
                let Issued { event, queue, .. } = &self.issued[position];
                if *queue != lane && self.flushed[*queue] <= position {
                    parts.queues[*queue].flush()?;
                    self.flushed[*queue] = self.issued.len();
                }
                after.push(event.clone());
            }
            let at = (parts.is_timed && command.is_some()).then(Instant::now);
            let event = match command {
                Some(command) => enqueue(
                    command,
                    &parts.queues[lane],
                    &after,
                    parts.arrays,
                    parts.signal,
                )?,
                None => parts.queues[lane].join(&after)?,
            };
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
            });
        }
        self.ends[node] = awaited.pop();
        self.release_successors(node);
        Ok(())
    }

    /// The positions in `issued` of the events that a node waits for, each once.
    fn awaited_by(&self, node: usize) -> Vec<usize> {
        let predecessors = self.plan.predecessors[node].iter();
        let mut positions: Vec<_> = predecessors.filter_map(|&it| self.ends[it]).collect();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    fn release_successors(&mut self, node: usize) {
        for &successor in &self.plan.successors[node] {
            self.missing[successor] -= 1;
            if self.missing[successor] == 0 {
                self.ready.push_back(successor);
            }
        }
    }
}

fn enqueue(
    command: &Command,
    queue: &Queue,
    after: &[Event],
    arrays: &mut Arrays,
    signal: &Arc<Signal>,
) -> Result<Event> {
    // A transfer is watched by itself: after a failure, a command that follows it may end first.
    let watch = |event: &Event| signal.watch(event, None);
    match command {
        Command::Upload { from, to } => {
            // SAFETY: the lengths were checked for this launch. The runner keeps the array while
            // the event is watched, and the plan orders this node against all that write it.
            unsafe {
                queue.upload(
                    arrays.address_of(*from),
                    &to.memory,
                    to.bytes.clone(),
                    after,
                )
            }
            .inspect(watch)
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
            .inspect(watch)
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
