//! Rebuilding the dependencies from a profile's events, in the order of time.
//!
//! The file has a graph's edges once, not once a run. As in the executor, a task that ends fires its
//! edges, and one that starts depends on those that have been fired at it. That unrolls loops and
//! repeated passes. Any event may be missing, at the start of a recording or the cut of a file;
//! work whose cause is unknown counts as started from outside.

mod tasks;

use std::fmt;

use foldhash::HashMap;
use taskloom::__private::profile::{Action, Event};

use super::Dependencies;
use super::call::{Call, Cause, Nodes, Sequel};
use super::dag::{Dag, NodeId};
use super::families::{Families, Family, OUTSIDE};
use crate::timeline::Place;

const MOST_EDGES: usize = 1 << 28;
/// A shorter time in which no task runs is the scheduler's, unless the program outside ends it.
const SHORTEST_PAUSE: u64 = 200_000;

pub(crate) struct TooLarge;

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the run has more than {MOST_EDGES} dependencies, so they are not analysed"
        )
    }
}

#[derive(Default)]
struct Worker {
    calls: Vec<Call>,
    last_end: Option<NodeId>,
    last_paused: Option<(u64, u32)>,
}

impl Worker {
    fn is_busy(&self) -> bool {
        self.calls.last().is_some_and(|call| !call.is_waiting)
    }
}

struct Pass {
    /// That of its sources.
    cause: Cause,
    /// The edges that have been fired at each task.
    arrivals: HashMap<u32, Nodes>,
}

/// Work that has been made, by its key.
struct Forked {
    cause: Cause,
    /// In a pipeline, the last call on each line, and of each serial stage.
    lines_and_stages: Option<Box<[HashMap<u32, NodeId>; 2]>>,
}

/// A stolen half of a join that has started before its maker is known.
struct Unclaimed {
    /// A point before it, whose predecessor is to be replaced.
    gate: NodeId,
    start: u64,
    end: Option<NodeId>,
    /// Set if it is claimed while it runs.
    claimant: Option<Family>,
}

pub(crate) struct DependencyBuilder {
    dag: Dag,
    families: Families,
    workers: Vec<Worker>,
    /// The calls of threads that have no worker.
    away: HashMap<u64, Vec<Call>>,
    paused: HashMap<(u64, u32), Call>,
    runs: HashMap<u64, Call>,
    passes: HashMap<u64, Pass>,
    forked: HashMap<u64, Forked>,
    unclaimed: HashMap<u64, Unclaimed>,
    fired: usize,
    now: u64,
    busy_workers: usize,
    /// Since when no task has run, and whether the program outside has made work since.
    lull: Option<(u64, bool)>,
    pauses: u64,
}

impl DependencyBuilder {
    pub(crate) fn new(workers: usize) -> Self {
        Self {
            dag: Dag::new(),
            families: Families::new(),
            workers: std::iter::repeat_with(Worker::default)
                .take(workers)
                .collect(),
            away: HashMap::default(),
            paused: HashMap::default(),
            runs: HashMap::default(),
            passes: HashMap::default(),
            forked: HashMap::default(),
            unclaimed: HashMap::default(),
            fired: 0,
            now: 0,
            busy_workers: 0,
            lull: None,
            pauses: 0,
        }
    }

    /// `running` is the span whose own code ran on the event's worker until now.
    #[inline]
    pub(crate) fn feed(&mut self, event: &Event, running: Option<Place>) -> Result<(), TooLarge> {
        self.now = event.time;
        match (event.row, &event.action) {
            (Some(row), action) => {
                let was_busy = self.workers[row].is_busy();
                self.end_strand(row, running, matches!(action, Action::Exit(_)));
                self.act(row, action);
                if let Some(call) = self.workers[row].calls.last_mut() {
                    call.since = self.now;
                }
                self.count_pauses(was_busy, self.workers[row].is_busy());
            }
            (None, Action::Fork(key)) => self.fork(None, *key),
            (None, _) => {}
        }
        match self.fired.max(self.dag.edges()) < MOST_EDGES {
            true => Ok(()),
            false => Err(TooLarge),
        }
    }

    /// Ends the strands that were running at the end of the recording.
    pub(crate) fn stop(
        &mut self,
        end: Option<u64>,
        mut running: impl FnMut(usize) -> Option<Place>,
    ) {
        self.now = self.now.max(end.unwrap_or(0));
        for row in 0..self.workers.len() {
            self.end_strand(row, running(row), true);
        }
    }

    pub(crate) fn finish(self) -> Dependencies {
        Dependencies::new(self.dag, self.pauses)
    }

    #[inline]
    fn end_strand(&mut self, row: usize, running: Option<Place>, is_last: bool) {
        match (self.workers[row].calls.last_mut(), running) {
            (Some(call), Some(place)) if is_last => call.end_strand(&mut self.dag, self.now, place),
            (Some(call), Some(place)) => call.interrupt(&mut self.dag, self.now, place),
            _ => {}
        }
    }

    #[inline]
    fn count_pauses(&mut self, was_busy: bool, is_busy: bool) {
        self.busy_workers = self.busy_workers + usize::from(is_busy) - usize::from(was_busy);
        if is_busy {
            if let Some((since, from_outside)) = self.lull.take()
                && (from_outside || self.now - since >= SHORTEST_PAUSE)
            {
                self.pauses += self.now - since;
            }
        } else if was_busy && self.busy_workers == 0 {
            self.lull = Some((self.now, false));
        }
    }

    #[inline]
    fn act(&mut self, row: usize, action: &Action) {
        let worker = &mut self.workers[row];
        match *action {
            Action::Enter {
                kind,
                resumed,
                ref origin,
            } => {
                let call = self.start(kind, resumed, origin);
                self.workers[row].calls.push(call);
            }
            Action::Exit(ending) => self.exit(row, ending),
            Action::Fork(key) => self.fork(Some(row), key),
            Action::Precede(key) => {
                if let Some(forked) = self.forked.get_mut(&key) {
                    forked.cause.after.extend(worker.last_end);
                }
            }
            Action::Schedule(task) => {
                if let Some(call) = worker.calls.last_mut()
                    && let Sequel::Successors { graph, .. } = call.sequel
                    && let Some(pass) = self.passes.get_mut(&graph)
                {
                    pass.arrivals
                        .entry(task)
                        .or_default()
                        .push(call.progress(&mut self.dag));
                }
            }
            Action::Wait | Action::WaitEnd => {
                if let Some(call) = worker.calls.last_mut() {
                    call.is_waiting = matches!(action, Action::Wait);
                    if !call.is_waiting {
                        call.join_children(&mut self.families);
                    }
                }
            }
            Action::Leave(thread) => {
                _ = self.away.insert(thread, std::mem::take(&mut worker.calls))
            }
            Action::Return(thread) => {
                worker
                    .calls
                    .extend(self.away.remove(&thread).unwrap_or_default());
                if let Some(call) = worker.calls.last_mut() {
                    call.join_children(&mut self.families);
                }
            }
            Action::Pass { graph, nested } => {
                let owner = worker.last_paused.take().filter(|_| nested);
                self.start_pass(graph, owner);
            }
            Action::RunEnd(graph) => {
                self.end_pass(graph);
                self.forked.remove(&graph);
                if let Some(mut run) = self.runs.remove(&graph) {
                    let end = run.finish(&mut self.dag, &mut self.families);
                    self.families.add_finished(run.cause.family, end);
                }
            }
            Action::External { .. } => {}
        }
    }

    fn outside_cause(&mut self) -> Cause {
        Cause::new(self.families.outside_progress(&mut self.dag), OUTSIDE)
    }

    fn fork(&mut self, row: Option<usize>, key: u64) {
        let Some(maker) = row.and_then(|row| self.workers[row].calls.last_mut()) else {
            self.lull = self.lull.map(|(since, _)| (since, true));
            let cause = self.outside_cause();
            self.forked.insert(
                key,
                Forked {
                    cause,
                    lines_and_stages: None,
                },
            );
            return;
        };
        let cause = maker.fork(&mut self.dag, &mut self.families);
        let Some(half) = self.unclaimed.get_mut(&key) else {
            self.forked.insert(
                key,
                Forked {
                    cause,
                    lines_and_stages: None,
                },
            );
            return;
        };
        if let Some(progress) = maker.progress_at(half.start) {
            self.dag.redirect(half.gate, progress);
        }
        match half.end {
            Some(end) => {
                self.families.add_finished(cause.family, end);
                self.unclaimed.remove(&key);
            }
            None => half.claimant = Some(cause.family),
        }
    }

    /// Tasks whose successors never ran, for a condition or a failure, are among the last of a pass.
    fn end_pass(&mut self, graph: u64) {
        if let Some(pass) = self.passes.remove(&graph) {
            let mut last: Vec<_> = pass.arrivals.into_values().flatten().collect();
            last.sort_unstable();
            last.dedup();
            for node in last {
                self.families.add_finished(pass.cause.family, node);
            }
        }
    }

    fn start_pass(&mut self, graph: u64, owner: Option<(u64, u32)>) {
        self.end_pass(graph);
        let head = match owner.and_then(|owner| self.paused.get_mut(&owner)) {
            Some(owner) => {
                owner.nested = Some(graph);
                owner
            }
            None => {
                let forked = self.forked.remove(&graph).map(|forked| forked.cause);
                if forked.is_some() || !self.runs.contains_key(&graph) {
                    let cause = forked.unwrap_or_else(|| self.outside_cause());
                    self.runs
                        .insert(graph, Call::new(cause, Sequel::Nothing, self.now));
                }
                self.runs
                    .get_mut(&graph)
                    .expect("it was there or has been added")
            }
        };
        head.join_children(&mut self.families);
        let cause = head.fork(&mut self.dag, &mut self.families);
        self.passes.insert(
            graph,
            Pass {
                cause,
                arrivals: HashMap::default(),
            },
        );
    }
}
