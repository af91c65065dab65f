//! The task graph that an expert would write on rayon, which has none of its own: successors in
//! one array, counters that re-arm as they fire and are skipped for a single predecessor, and one
//! ready successor run without being spawned.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use super::{Body, Load, Shape, Words};

pub(crate) struct FlatGraph<'a> {
    bodies: Vec<Body<'a>>,
    load: Load,
    /// Task `i`'s successors are `successors[offsets[i]..offsets[i + 1]]`.
    offsets: Vec<u32>,
    successors: Vec<u32>,
    joins: Vec<Join>,
    sources: Vec<u32>,
}

struct Join {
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
            joins: predecessors
                .into_iter()
                .map(|count| Join {
                    predecessors: count,
                    pending: AtomicU32::new(count),
                })
                .collect(),
        }
    }

    /// Runs the graph on the current rayon pool.
    pub(crate) fn run(&self) {
        rayon::scope(|scope| {
            let Some((&first, others)) = self.sources.split_first() else {
                return;
            };
            for &source in others {
                scope.spawn(move |scope| self.run_from(source, scope));
            }
            self.run_from(first, scope);
        });
    }

    fn run_from<'scope>(&'scope self, task: u32, scope: &rayon::Scope<'scope>) {
        let mut next = Some(task);
        while let Some(task) = next.take() {
            let task = task as usize;
            self.bodies[task].call(self.load);
            let range = self.offsets[task] as usize..self.offsets[task + 1] as usize;
            for &successor in &self.successors[range] {
                if !self.joins[successor as usize].arrive() {
                    continue;
                }
                // The first successor is the nearest in memory, so it stays on this thread.
                match next {
                    None => next = Some(successor),
                    Some(_) => scope.spawn(move |scope| self.run_from(successor, scope)),
                }
            }
        }
    }
}

impl Join {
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
            (0..3).for_each(|_| graph.run());
            assert_eq!(
                words.take_checksum(),
                checksum(std::iter::repeat_n(3, shape.tasks()))
            );
        }
    }
}
