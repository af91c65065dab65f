//! Small graphs wired with no regard for sense, against a search of all that they could do.
//!
//! Set `TASKLOOM_TEST_SEEDS` to a range such as `0..5000` to search longer, or to repeat the seed that
//! a failure prints.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fastrand::Rng;
use taskloom::{ErrorKind, Graph, RunOptions, Task, TaskKind};

use crate::support::*;

const MOST_TASKS: usize = 8;

#[derive(Debug)]
struct Wiring {
    kinds: Vec<TaskKind>,
    successors: Vec<Vec<usize>>,
}

/// For each task, whether it is ready and how many of its strong edges have fired.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct State {
    ready: [bool; MOST_TASKS],
    arrived: [u8; MOST_TASKS],
}

impl Wiring {
    fn random(seed: u64) -> Self {
        use TaskKind::{Condition, MultiCondition, Plain};

        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(2..=MOST_TASKS);
        let kinds = [Plain, Plain, Plain, Condition, Condition, MultiCondition];
        let kinds: Vec<_> = (0..size).map(|_| rng.choice(kinds).unwrap()).collect();
        let mut order: Vec<_> = (0..size).collect();
        rng.shuffle(&mut order);
        // Mostly a tree with some more edges forwards; otherwise nearly all would be cycles.
        let mut edges: Vec<_> = (1..size).map(|to| (rng.usize(..to), to)).collect();
        edges.retain(|_| rng.u8(..8) > 0);
        for _ in 0..rng.u8(1..4) {
            let (a, b) = (rng.usize(..size), rng.usize(..size));
            if a < b || kinds[order[a]] != Plain || rng.u8(..8) == 0 {
                edges.push((a, b));
            }
        }
        let mut successors = vec![Vec::new(); size];
        for (from, to) in edges {
            successors[order[from]].push(order[to]);
        }
        Self { kinds, successors }
    }

    fn tasks(&self) -> Range<usize> {
        0..self.kinds.len()
    }

    fn strong_successors(&self, task: usize) -> &[usize] {
        match self.kinds[task] {
            TaskKind::Plain => &self.successors[task],
            _ => &[],
        }
    }

    fn sources(&self) -> impl Iterator<Item = usize> {
        let has_edge = |task| self.successors.iter().flatten().any(|&to| to == task);
        self.tasks().filter(move |&task| !has_edge(task))
    }

    /// Whether a path of strong edges is longer than one without a cycle could be.
    fn has_strong_cycle(&self) -> bool {
        let mut ends: HashSet<_> = self.tasks().collect();
        for _ in self.tasks() {
            let next = ends.iter().flat_map(|&task| self.strong_successors(task));
            ends = next.copied().collect();
        }
        !ends.is_empty()
    }

    /// The tasks that run under some choices and schedule. As in a run that keeps going, a task that
    /// is ready already stays so.
    fn reachable(&self) -> [bool; MOST_TASKS] {
        let (mut start, mut needed) = (State::default(), [0; MOST_TASKS]);
        self.sources().for_each(|task| start.ready[task] = true);
        for &to in self.tasks().flat_map(|task| self.strong_successors(task)) {
            needed[to] += 1;
        }
        let mut reached = [false; MOST_TASKS];
        let (mut seen, mut unexplored) = (HashSet::from([start]), vec![start]);
        while let Some(state) = unexplored.pop() {
            for task in self.tasks().filter(|&task| state.ready[task]) {
                reached[task] = true;
                let (kind, successors) = (self.kinds[task], &self.successors[task]);
                let all = (1u32 << successors.len()) - 1;
                let allowed = |edges: &u32| match kind {
                    TaskKind::Plain => *edges == all,
                    TaskKind::Condition => edges.count_ones() <= 1,
                    _ => true,
                };
                for edges in (0..=all).filter(allowed) {
                    let mut next = state;
                    next.ready[task] = false;
                    for (_, &to) in (0..)
                        .zip(successors)
                        .filter(|(bit, _)| edges >> bit & 1 == 1)
                    {
                        next.arrived[to] += 1;
                        if kind != TaskKind::Plain || next.arrived[to] == needed[to] {
                            (next.ready[to], next.arrived[to]) = (true, 0);
                        }
                    }
                    if seen.insert(next) {
                        unexplored.push(next);
                    }
                }
            }
            if self.tasks().all(|task| reached[task]) {
                break;
            }
        }
        reached
    }

    /// Each body calls `enter`, which returns random bits for a choice, or `None` to end the flow.
    fn build<'env>(
        &self,
        enter: &'env (impl Fn(usize) -> Option<u64> + Sync),
    ) -> (Graph<'env>, Vec<Task>) {
        let mut graph = Graph::new();
        let add = |task: usize| {
            let count = self.successors[task].len();
            let pick = move |bits| bits as usize % count.max(1);
            let pick_many = move |bits: u64| (0..count).filter(move |bit| bits >> bit & 1 == 1);
            match self.kinds[task] {
                TaskKind::Plain => graph.task(move || _ = enter(task)),
                TaskKind::Condition => graph.condition(move || enter(task).map_or(count, pick)),
                _ => graph.multi_condition(move || pick_many(enter(task).unwrap_or(0))),
            }
        };
        let tasks: Vec<_> = self.tasks().map(add).collect();
        for (&task, successors) in tasks.iter().zip(&self.successors) {
            graph.precede(task, successors.iter().map(|&to| tasks[to]));
        }
        (graph, tasks)
    }
}

/// Calls `test` with each seed, and prints the one with which it fails.
fn for_each_seed(default: Range<u64>, test: impl Fn(u64)) {
    struct Reporter(u64);

    impl Drop for Reporter {
        fn drop(&mut self) {
            if std::thread::panicking() {
                println!("failed with seed {}", self.0);
            }
        }
    }

    let seeds = std::env::var("TASKLOOM_TEST_SEEDS").map_or(default, |text| {
        let parse = |(start, end): (&str, &str)| Some(start.parse().ok()?..end.parse().ok()?);
        let range = text.split_once("..").and_then(parse);
        range.expect("TASKLOOM_TEST_SEEDS should be a range such as 0..5000")
    });
    for seed in seeds {
        let _reporter = Reporter(seed);
        test(seed);
    }
}

#[test]
fn the_plan_refuses_only_what_is_certainly_wrong() {
    for_each_seed(0..20_000, |seed| {
        let wiring = Wiring::random(seed);
        let (mut graph, tasks) = wiring.build(&|_| None);
        let refusal = graph.check().err();
        let kind = refusal.as_ref().map(|error| error.kind());
        if wiring.has_strong_cycle() {
            assert_eq!(kind, Some(ErrorKind::Cycle), "{wiring:?}");
        } else if wiring.sources().next().is_none() {
            assert_eq!(kind, Some(ErrorKind::NoSource), "{wiring:?}");
        } else if let Some(error) = refusal {
            assert_eq!(error.kind(), ErrorKind::Unreachable, "{wiring:?}");
            let blamed = tasks.iter().position(|&task| Some(task) == error.task());
            assert!(!wiring.reachable()[blamed.unwrap()], "{error}: {wiring:?}");
        }
    });
}

#[test]
fn whatever_is_accepted_ends_and_never_overlaps_a_task_with_itself() {
    with_any_workers(|executor| {
        let first = 1000 * executor.workers() as u64;
        for_each_seed(first..first + 300, |seed| {
            let wiring = Wiring::random(seed);
            let (calls, budget) = (Count::default(), Count::default());
            let [inside, ran]: [[AtomicBool; MOST_TASKS]; 2] = Default::default();
            let enter = |task: usize| {
                assert!(
                    !inside[task].swap(true, Relaxed),
                    "the task overlaps itself"
                );
                ran[task].store(true, Relaxed);
                let bits = Rng::with_seed(seed << 16 | calls.bump() as u64).u64(..);
                if bits >> 60 == 0 {
                    dawdle(bits);
                }
                inside[task].store(false, Relaxed);
                (budget.bump() < 40).then_some(bits)
            };
            let (mut graph, _) = wiring.build(&enter);
            if graph.check().is_err() {
                return;
            }
            for options in [RunOptions::new(), RunOptions::new().keep_going(true)] {
                if let Err(error) = executor.run_with(&mut graph, options.times(2)) {
                    let overlaps = |one: &taskloom::Error| one.kind() == ErrorKind::Overlap;
                    assert!(error.failures().all(overlaps), "{error}: {wiring:?}");
                }
                budget.take();
            }
            let reachable = wiring.reachable();
            let possible = |task: usize| reachable[task] || !ran[task].load(Relaxed);
            assert!(wiring.tasks().all(possible), "{wiring:?}");
            assert!(wiring.sources().any(|task| ran[task].load(Relaxed)));
        });
    });
}
