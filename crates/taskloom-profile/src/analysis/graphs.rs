//! The graphs that ran, with the time of each task over all passes.

use std::rc::Rc;

use foldhash::HashMap;
use indexmap::IndexMap;
use taskloom::__private::profile::{Action, Event, Origin, Shape};

use crate::timeline::{Label, Names};

/// More tasks than this are not kept: no drawing of them could be read.
pub(crate) const MOST_DRAWN_TASKS: usize = 100_000;

/// A graph's position, and a task's index in it.
pub(crate) type TaskId = (usize, u32);

#[derive(Debug)]
pub(crate) struct GraphTask {
    pub(crate) label: Label,
    pub(crate) successors: Vec<u32>,
    pub(crate) calls: u64,
    pub(crate) time: u64,
}

#[derive(Debug)]
pub(crate) struct Graph {
    pub(crate) tasks: Vec<GraphTask>,
    /// The first task that ran it as a nested graph.
    pub(crate) owner: Option<TaskId>,
}

/// Graphs that are alike in their tasks, names and edges count as one.
#[derive(Debug, Default)]
pub(crate) struct Graphs {
    pub(crate) list: Vec<Graph>,
    pub(crate) is_too_large: bool,
}

struct Tally {
    /// The calls and time of each task.
    tasks: Vec<(u64, u64)>,
    owner: Option<TaskId>,
}

/// An open call's task, if it is of a graph, and since when it has had its worker.
type Call = (Option<TaskId>, u64);

#[derive(Default)]
struct Worker {
    calls: Vec<Call>,
    last_ended: Option<TaskId>,
}

#[derive(Default)]
pub(crate) struct GraphCollector {
    tallies: IndexMap<Rc<Shape>, Tally, foldhash::fast::RandomState>,
    /// Saves comparing shapes. It holds each one, so that the address stays its own.
    recent: HashMap<*const Shape, (Rc<Shape>, usize)>,
    tasks: usize,
    now: u64,
    workers: Vec<Worker>,
    away: HashMap<u64, Vec<Call>>,
    /// The owner of each nested pass, until its first task starts.
    owners: HashMap<u64, Option<TaskId>>,
}

impl GraphCollector {
    pub(crate) fn new(workers: usize) -> Self {
        let workers = std::iter::repeat_with(Worker::default)
            .take(workers)
            .collect();
        Self {
            workers,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn feed(&mut self, event: &Event) {
        self.now = event.time;
        if let Some(row) = event.row.filter(|_| self.tasks <= MOST_DRAWN_TASKS) {
            self.act(row, event);
        }
    }

    fn act(&mut self, row: usize, event: &Event) {
        let worker = &mut self.workers[row];
        match &event.action {
            Action::Enter {
                resumed, origin, ..
            } => {
                let task = self.start(origin, *resumed);
                self.workers[row].calls.push((task, event.time));
            }
            Action::Exit(_) => {
                let call = worker.calls.pop().unwrap_or_default();
                worker.last_ended = call.0;
                self.charge(&[call]);
            }
            Action::Leave(thread) => {
                let calls = std::mem::take(&mut worker.calls);
                self.charge(&calls);
                self.away.insert(*thread, calls);
            }
            Action::Return(thread) => {
                let calls = self.away.remove(thread).into_iter().flatten();
                worker
                    .calls
                    .extend(calls.map(|(task, _)| (task, event.time)));
            }
            Action::Pass {
                graph,
                nested: true,
            } => _ = self.owners.insert(*graph, worker.last_ended),
            _ => {}
        }
    }

    /// Adds the time until now to the tasks of these calls.
    fn charge(&mut self, calls: &[Call]) {
        for &(task, start) in calls {
            if let Some((graph, task)) = task {
                let time = &mut self.tallies[graph].tasks[task as usize].1;
                *time = time.saturating_add(self.now - start);
            }
        }
    }

    fn start(&mut self, origin: &Origin, resumed: bool) -> Option<TaskId> {
        let Origin::Graph { graph, shape, task } = origin else {
            return None;
        };
        let position = self.position_of(shape)?;
        let tally = &mut self.tallies[position];
        tally.owner = tally.owner.or(self.owners.remove(graph).flatten());
        tally.tasks[*task as usize].0 += u64::from(!resumed);
        Some((position, *task))
    }

    fn position_of(&mut self, shape: &Rc<Shape>) -> Option<usize> {
        if let Some(&(_, position)) = self.recent.get(&Rc::as_ptr(shape)) {
            return Some(position);
        }
        let tasks = shape.kinds().len();
        let known = (tasks <= MOST_DRAWN_TASKS).then(|| self.tallies.get_index_of(shape));
        let position = known.flatten().or_else(|| {
            self.tasks += tasks;
            let tally = || Tally {
                tasks: vec![(0, 0); tasks],
                owner: None,
            };
            (self.tasks <= MOST_DRAWN_TASKS)
                .then(|| self.tallies.insert_full(Rc::clone(shape), tally()).0)
        })?;
        if self.recent.len() == 256 {
            self.recent.clear();
        }
        self.recent
            .insert(Rc::as_ptr(shape), (Rc::clone(shape), position));
        Some(position)
    }

    /// Tasks that were running at the `end` of the recording count until then.
    pub(crate) fn finish(mut self, end: Option<u64>, names: &mut Names) -> Graphs {
        self.now = self.now.max(end.unwrap_or(0));
        for worker in std::mem::take(&mut self.workers) {
            self.charge(&worker.calls);
        }
        if self.tasks > MOST_DRAWN_TASKS {
            return Graphs {
                list: Vec::new(),
                is_too_large: true,
            };
        }
        let graph = |(shape, tally): (Rc<Shape>, Tally)| {
            let task = |(task, (calls, time)): (u32, (u64, u64))| GraphTask {
                label: names.label(shape.name(task).as_deref(), shape.kinds()[task as usize]),
                successors: shape.successors(task).to_vec(),
                calls,
                time,
            };
            Graph {
                tasks: (0..).zip(tally.tasks).map(task).collect(),
                owner: tally.owner,
            }
        };
        Graphs {
            list: self.tallies.into_iter().map(graph).collect(),
            is_too_large: false,
        }
    }
}
