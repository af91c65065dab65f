//! Checking a graph and laying it out for the executor.
//!
//! Every pass here is a loop over tasks or edges; none recurses.

mod exclusion;
mod liveness;
mod order;

use std::ops::Range;

use crate::graph::{MAX_ITEMS, TaskIndex, trim};
use crate::sync::{AtomicU32, Ordering::Relaxed};
use crate::{Error, ErrorKind, Graph, TaskKind};

/// A task's place in the plan.
#[derive(Debug)]
pub(crate) struct Node {
    /// Where its successors start. They end where those of the next node start.
    first_successor: u32,
    /// The number of strong edges that lead to it.
    pub(crate) needed: u32,
    /// How many of those have fired in this pass. Unused if `needed` is one.
    pub(crate) arrived: AtomicU32,
}

/// A checked graph in flat arrays, by task index.
#[derive(Debug, Default)]
pub(crate) struct Plan {
    /// One for each task index, and one more to end the last list of successors.
    nodes: Vec<Node>,
    successors: Vec<TaskIndex>,
    sources: Vec<TaskIndex>,
    /// The tasks in an order that respects strong edges, and each task's position in it. Both are
    /// empty if the indices are such an order already.
    order: Vec<TaskIndex>,
    positions: Vec<u32>,
    /// If there is control flow: the tasks whose `arrived` a pass may leave above zero.
    joins: Vec<TaskIndex>,
    has_control_flow: bool,
    has_nested_graphs: bool,
}

impl Plan {
    /// Plans `graph`, reusing this plan's memory. After an error the plan must not be run.
    pub(crate) fn rebuild(&mut self, graph: &Graph<'_>) -> Result<(), Error> {
        refuse_aliased_slots(graph)?;
        let kinds = graph.tasks.kinds();
        self.has_control_flow = kinds.iter().flatten().any(|kind| kind.chooses());
        let nests = |kind: &TaskKind| !kind.is_plain() && !kind.chooses();
        self.has_nested_graphs = kinds.iter().flatten().any(nests);

        let in_order = self.lay_out_edges(graph)?;
        self.order.clear();
        self.positions.clear();
        if !in_order {
            order::sort(self, graph)?;
        }
        self.joins.clear();
        if self.has_control_flow {
            liveness::check(self, graph)?;
            let is_join = |&task: &TaskIndex| self.nodes[task as usize].needed > 1;
            self.joins.extend((0..graph.tasks.span()).filter(is_join));
        }
        Ok(())
    }

    /// Fills `nodes`, `successors` and `sources`. Returns whether every strong edge leads to a
    /// higher index.
    fn lay_out_edges(&mut self, graph: &Graph<'_>) -> Result<bool, Error> {
        let kinds = graph.tasks.kinds();
        let sets = [Some(&graph.edges), graph.uses.inferred(&graph.tasks)];
        let total: usize = sets.iter().flatten().map(|edges| edges.len()).sum();
        if total > MAX_ITEMS {
            let message = format!("a graph holds at most {MAX_ITEMS} edges, not {total}");
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }

        self.nodes.clear();
        self.nodes.reserve_exact(kinds.len() + 1);
        self.nodes.resize_with(kinds.len() + 1, || Node {
            first_successor: 0,
            needed: 0,
            arrived: AtomicU32::new(0),
        });
        let nodes = self.nodes.as_mut_slice();
        let has_control_flow = self.has_control_flow;
        let mut in_order = true;
        // Until the sources are known, `arrived` marks the ends of weak edges.
        for edges in sets.iter().flatten() {
            edges.for_each(|from, to| {
                nodes[from as usize + 1].first_successor += 1;
                if has_control_flow && kinds[from as usize].is_some_and(TaskKind::chooses) {
                    nodes[to as usize].arrived.store(1, Relaxed);
                } else {
                    nodes[to as usize].needed += 1;
                    in_order &= from < to;
                }
            });
        }

        // Each node now gets the start of its predecessor's list. Filling that list advances the
        // value to the list's end, which is the node's own start.
        self.sources.clear();
        let mut start = 0;
        for (task, node) in (0..).zip(nodes.iter_mut()) {
            start += std::mem::replace(&mut node.first_successor, start);
            if node.arrived.load(Relaxed) != 0 {
                node.arrived.store(0, Relaxed);
            } else if node.needed == 0 && matches!(kinds.get(task as usize), Some(Some(_))) {
                self.sources.push(task);
            }
        }
        trim(&mut self.sources);

        self.successors.clear();
        self.successors.reserve_exact(total);
        self.successors.resize(total, 0);
        let successors = self.successors.as_mut_slice();
        for edges in sets.iter().flatten() {
            edges.for_each(|from, to| {
                let cursor = &mut nodes[from as usize + 1].first_successor;
                successors[*cursor as usize] = to;
                *cursor += 1;
            });
        }
        Ok(in_order)
    }

    /// The number of task indices.
    #[inline]
    pub(crate) fn span(&self) -> u32 {
        self.nodes.len().saturating_sub(1) as u32
    }

    #[inline]
    pub(crate) fn node(&self, task: TaskIndex) -> &Node {
        &self.nodes[task as usize]
    }

    /// Which entries of [`edge_ends`](Self::edge_ends) are the successors of `task`.
    #[inline]
    pub(crate) fn edges_of(&self, task: TaskIndex) -> Range<u32> {
        let end = self.nodes[task as usize + 1].first_successor;
        self.nodes[task as usize].first_successor..end
    }

    #[inline]
    pub(crate) fn edge_ends(&self, edges: Range<u32>) -> &[TaskIndex] {
        &self.successors[edges.start as usize..edges.end as usize]
    }

    #[inline]
    pub(crate) fn successors(&self, task: TaskIndex) -> &[TaskIndex] {
        self.edge_ends(self.edges_of(task))
    }

    #[inline]
    pub(crate) fn sources(&self) -> &[TaskIndex] {
        &self.sources
    }

    /// The task at `position` of an order that respects strong edges.
    #[inline]
    pub(crate) fn task_at(&self, position: u32) -> TaskIndex {
        *self.order.get(position as usize).unwrap_or(&position)
    }

    /// The inverse of [`task_at`](Self::task_at).
    #[inline]
    pub(crate) fn position_of(&self, task: TaskIndex) -> u32 {
        *self.positions.get(task as usize).unwrap_or(&task)
    }

    /// Whether tasks may run twice in a pass, or out of the order of their strong edges.
    #[inline]
    pub(crate) fn has_control_flow(&self) -> bool {
        self.has_control_flow
    }

    #[inline]
    pub(crate) fn has_nested_graphs(&self) -> bool {
        self.has_nested_graphs
    }

    /// Zeroes the counters that a complete pass may have left behind.
    pub(crate) fn reset_joins(&self) {
        for &task in &self.joins {
            self.node(task).arrived.store(0, Relaxed);
        }
    }

    /// Zeroes all counters, after a pass that was cut short.
    pub(crate) fn reset_all(&self) {
        for node in &self.nodes {
            node.arrived.store(0, Relaxed);
        }
    }

    /// The ends of the strong edges that leave `task`.
    fn strong_successors(&self, graph: &Graph<'_>, task: TaskIndex) -> &[TaskIndex] {
        if chooses(graph, task) {
            &[]
        } else {
            self.successors(task)
        }
    }
}

fn chooses(graph: &Graph<'_>, task: TaskIndex) -> bool {
    graph.tasks.kinds()[task as usize].is_some_and(TaskKind::chooses)
}

fn refuse_aliased_slots(graph: &Graph<'_>) -> Result<(), Error> {
    if graph.uses.is_empty() {
        return Ok(());
    }
    for task in 0..graph.tasks.span() {
        if let Some(used) = graph.uses.of(task).iter().find(|used| used.is_aliased()) {
            let message = format!(
                "task {} names slot {} twice and writes it; name it once, with `write()`",
                graph.tasks.label(task),
                graph.slots.label(used.slot()),
            );
            return Err(blame(graph, task, ErrorKind::AliasedSlot, message));
        }
    }
    Ok(())
}

/// An error that `task` is at fault for.
pub(crate) fn blame(graph: &Graph<'_>, task: TaskIndex, kind: ErrorKind, message: String) -> Error {
    Error::new(kind, message).with_task(Some(graph.tasks.handle(task)), graph.tasks.name(task))
}

/// The labels of `tasks` between separators, with the middle left out if there are many.
fn list(graph: &Graph<'_>, tasks: &[TaskIndex], separator: &str) -> String {
    const AT_EACH_END: usize = 12;

    let labels = |tasks: &[TaskIndex]| {
        let labels = tasks
            .iter()
            .map(|&task| graph.tasks.label(task).to_string());
        labels.collect::<Vec<_>>().join(separator)
    };
    match tasks.len().saturating_sub(2 * AT_EACH_END) {
        0 | 1 => labels(tasks),
        left_out => [
            labels(&tasks[..AT_EACH_END]),
            format!("({left_out} more)"),
            labels(&tasks[AT_EACH_END + left_out..]),
        ]
        .join(separator),
    }
}
