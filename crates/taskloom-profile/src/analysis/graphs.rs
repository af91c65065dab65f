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

#[derive(Default)]
struct Worker {
    /// Each open call's task, if it is of a graph, and start.
    calls: Vec<(Option<TaskId>, u64)>,
    last_ended: Option<TaskId>,
}

#[derive(Default)]
pub(crate) struct GraphCollector {
    tallies: IndexMap<Rc<Shape>, Tally, foldhash::fast::RandomState>,
    /// Saves comparing shapes. It holds each one, so that the address stays its own.
    recent: HashMap<*const Shape, (Rc<Shape>, usize)>,
    tasks: usize,
    workers: Vec<Worker>,
    away: HashMap<u64, Vec<(Option<TaskId>, u64)>>,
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
                let (task, start) = worker.calls.pop().unwrap_or_default();
                worker.last_ended = task;
                if let Some((graph, task)) = task {
                    let time = &mut self.tallies[graph].tasks[task as usize].1;
                    *time = time.saturating_add(event.time - start);
                }
            }
            Action::Leave(thread) => {
                _ = self.away.insert(*thread, std::mem::take(&mut worker.calls))
            }
            Action::Return(thread) => worker
                .calls
                .extend(self.away.remove(thread).unwrap_or_default()),
            Action::Pass {
                graph,
                nested: true,
            } => _ = self.owners.insert(*graph, worker.last_ended),
            _ => {}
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

    pub(crate) fn finish(self, names: &mut Names) -> Graphs {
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
