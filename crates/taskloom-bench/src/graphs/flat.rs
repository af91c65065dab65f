//! The task graph that an expert would write on rayon, which has none of its own: successors in
//! one array, counters that re-arm as they fire and are skipped for a single predecessor, and one
//! ready successor run without being spawned.

use std::iter;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::{Body, Load, Shape, Words};

/// How further ready successors reach the pool. Neither way wins on every graph.
#[derive(Clone, Copy)]
pub(crate) enum Forking {
    /// `Scope::spawn`, which allocates and counts every job on one shared atomic.
    Spawn,
    /// `join`, which does neither, but needs a stack as deep as the graph.
    Join,
}

impl Forking {
    pub(crate) const ALL: [Self; 2] = [Self::Spawn, Self::Join];

    pub(crate) fn runtime(self) -> &'static str {
        match self {
            Self::Spawn => "rayon",
            Self::Join => "rayon-join",
        }
    }
}

pub(crate) struct FlatGraph<'a> {
    bodies: Vec<Body<'a>>,
    load: Load,
    /// Task `i`'s successors are `successors[offsets[i]..offsets[i + 1]]`.
    offsets: Vec<u32>,
    successors: Vec<u32>,
    counters: Vec<Counter>,
    sources: Vec<u32>,
}

struct Counter {
    predecessors: u32,
    pending: AtomicU32,
}

impl<'a> FlatGraph<'a> {
    pub(crate) fn new(shape: &Shape, words: &'a Words) -> Self {
        let mut offsets = vec![0; shape.tasks() + 1];
        let mut predecessors = vec![0; shape.tasks()];
        for &(from, to) in shape.edges() {
            offsets[from as usize] += 1;
            predecessors[to as usize] += 1;
        }
        for task in 0..shape.tasks() {
            offsets[task + 1] += offsets[task];
        }
        // Filling each list from its end leaves the offset at its start.
        let mut successors = vec![0; shape.edges().len()];
        for &(from, to) in shape.edges().iter().rev() {
            offsets[from as usize] -= 1;
            successors[offsets[from as usize] as usize] = to;
        }

        let sources = (0..).zip(&predecessors).filter(|&(_, &count)| count == 0);
        Self {
            bodies: words.bodies(),
            load: words.load(),
            offsets,
            successors,
            sources: sources.map(|(task, _)| task).collect(),
            counters: predecessors
                .into_iter()
                .map(|count| Counter {
                    predecessors: count,
                    pending: AtomicU32::new(count),
                })
                .collect(),
        }
    }

    /// Runs the graph on the current rayon pool.
    pub(crate) fn run(&self, forking: Forking) {
        match forking {
            Forking::Spawn => rayon::scope(|scope| {
                if let Some((&first, others)) = self.sources.split_first() {
                    for &source in others {
                        scope.spawn(move |scope| self.spawn_from(source, scope));
                    }
                    self.spawn_from(first, scope);
                }
            }),
            Forking::Join => self.join_all(&self.sources),
        }
    }

    /// Runs one task and returns its successors.
    fn execute(&self, task: u32) -> &[u32] {
        let task = task as usize;
        self.bodies[task].call(self.load);
        &self.successors[self.offsets[task] as usize..self.offsets[task + 1] as usize]
    }

    /// Arrives at successors until one is ready, and leaves the rest in `successors`.
    fn next_ready(&self, successors: &mut &[u32]) -> Option<u32> {
        iter::from_fn(|| successors.split_off_first().copied())
            .find(|&task| self.counters[task as usize].arrive())
    }

    fn spawn_from<'scope>(&'scope self, task: u32, scope: &rayon::Scope<'scope>) {
        let mut next = Some(task);
        while let Some(task) = next {
            let mut successors = self.execute(task);
            // The first successor is the nearest in memory, so it stays on this thread.
            next = self.next_ready(&mut successors);
            while let Some(other) = self.next_ready(&mut successors) {
                scope.spawn(move |scope| self.spawn_from(other, scope));
            }
        }
    }

    fn join_all(&self, ready: &[u32]) {
        match *ready {
            [] => {}
            [task] => self.join_successors(self.execute(task)),
            _ => {
                let (left, right) = ready.split_at(ready.len() / 2);
                rayon::join(|| self.join_all(left), || self.join_all(right));
            }
        }
    }

    fn join_successors<'s>(&'s self, mut successors: &'s [u32]) {
        let run = |task| self.join_successors(self.execute(task));
        while let Some(first) = self.next_ready(&mut successors) {
            let Some(second) = self.next_ready(&mut successors) else {
                successors = self.execute(first);
                continue;
            };
            let run_others = || {
                if successors.is_empty() {
                    run(second);
                } else {
                    rayon::join(|| run(second), || self.join_successors(successors));
                }
            };
            rayon::join(|| run(first), run_others);
            return;
        }
    }
}

impl Counter {
    /// Whether this was the last predecessor.
    fn arrive(&self) -> bool {
        if self.predecessors == 1 {
            return true;
        }
        let last = self.pending.fetch_sub(1, AcqRel) == 1;
        if last {
            self.pending.store(self.predecessors, Relaxed);
        }
        last
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graphs::checksum;

    #[test]
    fn every_task_runs_once_a_run() {
        let many_sources =
            Shape::from_predecessors(50, |task| [task.checked_sub(7), task.checked_sub(9)]);
        for shape in [Shape::wavefront(20), Shape::tree(100), many_sources] {
            let words = Words::new(shape.tasks(), Load::TINY);
            let graph = FlatGraph::new(&shape, &words);
            for forking in [Forking::ALL; 2].concat() {
                graph.run(forking);
            }
            assert_eq!(
                words.take_checksum(),
                checksum(iter::repeat_n(4, shape.tasks()))
            );
        }
    }
}
