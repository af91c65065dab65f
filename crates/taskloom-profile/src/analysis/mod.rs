//! Why a run was not faster: its critical path, and its time on other numbers of workers.

mod builder;
mod call;
mod dag;
mod families;
mod graphs;
mod replay;
mod report;

use std::cmp::Reverse;
use std::fmt;
use std::num::NonZero;
use std::time::Duration;

use foldhash::HashMap;
use taskloom::__private::profile::label;

pub(crate) use builder::DependencyBuilder;
pub(crate) use graphs::{GraphCollector, Graphs, MOST_DRAWN_TASKS};

use crate::timeline::{Place, Timeline};
use dag::{Dag, NodeId};
use replay::{Outcome, Replay};

/// The most workers that reports predict for, and that one share of an algorithm is divided among.
const MOST_WORKERS: usize = 256;

#[derive(Debug)]
pub(crate) struct Dependencies {
    dag: Dag,
    critical_path: Vec<NodeId>,
    work: u64,
    span: u64,
    pauses: u64,
}

impl Dependencies {
    fn new(mut dag: Dag, pauses: u64) -> Self {
        dag.shrink();
        let critical_path = dag.critical_path();
        let critical = critical_path
            .iter()
            .map(|&node| dag.nodes[node as usize].least_length());
        Self {
            work: dag
                .nodes
                .iter()
                .map(|node| node.length)
                .fold(0, u64::saturating_add),
            span: critical.fold(0, u64::saturating_add),
            dag,
            critical_path,
            pauses,
        }
    }
}

/// What follows from a run's dependencies; made by [`Profile::analysis`](crate::Profile::analysis).
///
/// Tasks are assumed to take as long as they did, on any number of workers. The scheduler's own
/// time, semaphores, priorities and contention for memory or locks are left out, so the figures are
/// the best that can be hoped for.
#[derive(Clone, Copy)]
pub struct Analysis<'a> {
    timeline: &'a Timeline,
    dependencies: &'a Dependencies,
}

/// Time that tasks of one name spend on the critical path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct CriticalTask {
    /// Their name, or a description of tasks that have none.
    pub name: String,
    /// How many there are.
    pub count: u64,
    /// Their time together.
    pub time: Duration,
}

impl<'a> Analysis<'a> {
    pub(crate) fn new(timeline: &'a Timeline, dependencies: &'a Dependencies) -> Self {
        Self {
            timeline,
            dependencies,
        }
    }

    /// The time in tasks' own code: what one worker would need.
    pub fn work(self) -> Duration {
        Duration::from_nanos(self.dependencies.work)
    }

    /// The length of the critical path: what any number of workers would need.
    pub fn span(self) -> Duration {
        Duration::from_nanos(self.dependencies.span)
    }

    /// Work over span: how many workers the tasks can keep busy on average.
    pub fn parallelism(self) -> f64 {
        self.dependencies.work.max(1) as f64 / self.dependencies.span.max(1) as f64
    }

    /// The time between the first task and the last in which none ran, because the program was
    /// busy outside the executor or waited for something. More workers do not shorten it.
    pub fn pauses(self) -> Duration {
        Duration::from_nanos(self.dependencies.pauses)
    }

    /// The spans on the critical path, in order, with their time on it. A span that waits for a task
    /// on the path comes before that and again after.
    pub(crate) fn critical_spans(self) -> impl Iterator<Item = (Place, u64)> {
        let node = |id: &NodeId| &self.dependencies.dag.nodes[*id as usize];
        let runs = self
            .dependencies
            .critical_path
            .chunk_by(move |a, b| node(a).place == node(b).place);
        runs.map(move |run| {
            let time = run
                .iter()
                .map(|id| node(id).least_length())
                .fold(0, u64::saturating_add);
            (node(&run[0]).place, time)
        })
    }

    /// The names of the tasks along the critical path. One without a name goes by its number in its
    /// graph, or else its type.
    pub fn critical_path(self) -> impl Iterator<Item = String> {
        let title = move |(place, _)| self.timeline.title(self.timeline.span(place)).into_owned();
        self.critical_spans().map(title)
    }

    /// The `most` names with the most time on the critical path, the longest first.
    pub fn critical_tasks(self, most: usize) -> Vec<CriticalTask> {
        let mut by_name = HashMap::default();
        // A span that comes again is counted once. Indices only rise along a track.
        let mut counted = vec![None; self.timeline.tracks.len()];
        for (place, time) in self.critical_spans() {
            let label = self.timeline.span(place).label;
            let key = label.name_index().ok_or(label.kind());
            let (_, count, total) = by_name.entry(key).or_insert((label, 0, 0u64));
            *count +=
                u64::from(counted[place.track as usize].replace(place.index) != Some(place.index));
            *total = total.saturating_add(time);
        }
        let mut tallies: Vec<_> = by_name.into_values().collect();
        tallies.sort_unstable_by_key(|&(label, _, time)| (Reverse(time), label));
        let tasks = tallies
            .into_iter()
            .take(most)
            .map(|(it, count, time)| CriticalTask {
                name: label(self.timeline.names.of(it), it.kind()),
                count,
                time: Duration::from_nanos(time),
            });
        tasks.collect()
    }

    /// The wall time on each of these numbers of workers, from replaying the recorded dependencies.
    /// It includes the [pauses](Self::pauses).
    pub fn predict(self, workers: &[NonZero<usize>]) -> Vec<Duration> {
        let replay = Replay::new(&self.dependencies.dag);
        let mut saturated: Option<(usize, Outcome)> = None;
        let predict = |workers: &NonZero<usize>| {
            let time = match saturated {
                _ if workers.get() == 1 => self.dependencies.work,
                Some((enough, outcome)) if enough <= workers.get() => outcome.time,
                _ => {
                    let outcome = replay.run(workers.get());
                    saturated = outcome
                        .is_saturated
                        .then_some((workers.get(), outcome))
                        .or(saturated);
                    outcome.time
                }
            };
            Duration::from_nanos(time) + self.pauses()
        };
        workers.iter().map(predict).collect()
    }

    /// The predictions for 1, 2, 4 and so on to [`MOST_WORKERS`]. Each takes a replay, so a large
    /// run gets only every second one.
    pub(crate) fn usual_predictions(self) -> Vec<(usize, Duration)> {
        const LARGE: usize = 4_000_000;

        let stride = 1 + usize::from(self.dependencies.dag.nodes.len() > LARGE);
        let workers: Vec<_> = (0..=MOST_WORKERS.ilog2())
            .step_by(stride)
            .filter_map(|power| NonZero::new(1 << power))
            .collect();
        workers
            .iter()
            .map(|it| it.get())
            .zip(self.predict(&workers))
            .collect()
    }
}

impl fmt::Debug for Analysis<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Analysis")
            .field("work", &self.work())
            .field("span", &self.span())
            .finish_non_exhaustive()
    }
}
