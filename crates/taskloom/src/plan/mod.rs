//! Checking a graph and laying it out for the executor.
//!
//! Every pass here is a loop over tasks or edges; none recurses.

mod exclusion;
mod layout;
mod liveness;
mod order;

pub(crate) use layout::{Care, Layout, Node, Order};

use crate::graph::{KindSet, MAX_ITEMS, TaskIndex, trim};
use crate::sync::Ordering::Relaxed;
use crate::{Error, ErrorKind, Graph, TaskKind};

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
    /// Whether some task is neither plain nor a condition.
    has_compound_tasks: bool,
    has_nested_graphs: bool,
    has_local_tasks: bool,
    has_wide_joins: bool,
    needs_care: bool,
}

impl Plan {
    /// Plans `graph`, reusing this plan's memory. After an error the plan must not be run.
    pub(crate) fn rebuild(&mut self, graph: &Graph<'_>) -> Result<(), Error> {
        refuse_aliased_slots(graph)?;
        let kinds = KindSet::of(graph.tasks.kinds());
        let has_conditions = kinds.has(TaskKind::Condition) || kinds.has(TaskKind::MultiCondition);
        let schedules_freely = kinds.has(TaskKind::Runtime);
        self.has_control_flow = has_conditions || schedules_freely;
        self.has_compound_tasks = kinds.has_compound();
        self.has_nested_graphs = TaskKind::NESTING.iter().any(|&kind| kinds.has(kind));
        self.has_local_tasks = kinds.has(TaskKind::Local);

        let in_order = self.lay_out_edges(graph)?;
        self.order.clear();
        self.positions.clear();
        if !in_order {
            order::sort(self, graph)?;
        }
        self.joins.clear();
        self.needs_care = false;
        if self.has_control_flow {
            liveness::check_for_source(self, graph)?;
            let tasks = 0..graph.tasks.span();
            if schedules_freely {
                self.take_care_of(tasks.clone());
            } else {
                let unruly = liveness::check(self, graph)?;
                self.take_care_of(unruly);
            }
            let is_join = |&task: &TaskIndex| self.nodes[task as usize].needed() > 1;
            self.joins.extend(tasks.filter(is_join));
        }
        if !graph.terms.is_empty() {
            self.take_care_of(graph.terms.keys().copied());
        }
        Ok(())
    }

    /// Sends `tasks` down the executor's slower path, which has guards and gates.
    pub(crate) fn take_care_of(&mut self, tasks: impl IntoIterator<Item = TaskIndex>) {
        self.needs_care = true;
        tasks
            .into_iter()
            .for_each(|task| self.nodes[task as usize].mark_for_care());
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
        self.nodes.resize_with(kinds.len() + 1, Node::default);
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
                    nodes[to as usize].add_needed();
                    in_order &= from < to;
                }
            });
        }

        // Each node now gets the start of its predecessor's list. Filling that list advances the
        // value to the list's end, which is the node's own start.
        self.sources.clear();
        self.has_wide_joins = false;
        let mut start = 0;
        for (task, node) in (0..).zip(nodes.iter_mut()) {
            start += std::mem::replace(&mut node.first_successor, start);
            self.has_wide_joins |= node.is_wide();
            if node.arrived.load(Relaxed) != 0 {
                node.arrived.store(0, Relaxed);
            } else if node.needed() == 0 && matches!(kinds.get(task as usize), Some(Some(_))) {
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

    #[inline]
    pub(crate) fn layout(&self) -> Layout<'_> {
        Layout::new(&self.nodes, &self.successors)
    }

    fn successors(&self, task: TaskIndex) -> &[TaskIndex] {
        self.layout().successors(task)
    }

    #[inline]
    pub(crate) fn sources(&self) -> &[TaskIndex] {
        &self.sources
    }

    #[inline]
    pub(crate) fn order(&self) -> Order<'_> {
        Order(&self.order)
    }

    /// Where `task` is in the [order](Self::order).
    #[inline]
    pub(crate) fn position_of(&self, task: TaskIndex) -> u32 {
        *self.positions.get(task as usize).unwrap_or(&task)
    }

    /// Whether tasks may run twice in a pass, or out of the order of their strong edges.
    #[inline]
    pub(crate) fn has_control_flow(&self) -> bool {
        self.has_control_flow
    }

    /// Whether calling the tasks in order is all that a pass takes.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        !self.has_compound_tasks && !self.needs_care
    }

    #[inline]
    pub(crate) fn has_wide_joins(&self) -> bool {
        self.has_wide_joins
    }

    pub(crate) fn has_nested_graphs(&self) -> bool {
        self.has_nested_graphs
    }

    pub(crate) fn has_local_tasks(&self) -> bool {
        self.has_local_tasks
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
