//! Looking at a graph.

use std::fmt;

use super::edges::Edges;
use super::{Graph, Task, TaskIndex, TaskKind};

impl Graph<'_> {
    /// The number of tasks. Those of nested graphs are not counted.
    pub fn len(&self) -> usize {
        self.tasks.len()
    }

    /// Whether there are no tasks.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether `task` belongs to this graph and has not been removed.
    pub fn contains(&self, task: Task) -> bool {
        self.tasks.contains(task)
    }

    /// The tasks, in the order in which they were added.
    pub fn tasks(&self) -> impl Iterator<Item = Task> {
        let order = self.tasks.in_order().into_iter();
        order.map(|index| self.tasks.handle(index))
    }

    /// The name that [`edit`](Self::edit) gave to `task`.
    #[track_caller]
    pub fn task_name(&self, task: Task) -> Option<&str> {
        self.tasks.name(self.tasks.index_of(task))
    }

    /// What `task` does.
    #[track_caller]
    pub fn kind(&self, task: Task) -> TaskKind {
        let kind = self.tasks.kinds()[self.tasks.index_of(task) as usize];
        kind.expect("a valid handle's task exists")
    }

    /// The end of each edge that leaves `task`: first those that were added, in that order, then
    /// those inferred from slots.
    #[track_caller]
    pub fn successors(&self, task: Task) -> impl Iterator<Item = Task> {
        self.neighbours(self.tasks.index_of(task), Edges::successors)
    }

    /// The start of each edge that leads to `task`, in the same order as for
    /// [`successors`](Self::successors).
    #[track_caller]
    pub fn predecessors(&self, task: Task) -> impl Iterator<Item = Task> {
        self.neighbours(self.tasks.index_of(task), Edges::predecessors)
    }

    fn neighbours(
        &self,
        task: TaskIndex,
        side: fn(&Edges, TaskIndex) -> &[TaskIndex],
    ) -> impl Iterator<Item = Task> {
        let sets = [Some(&self.edges), self.uses.inferred(&self.tasks)];
        let indices = sets
            .into_iter()
            .flatten()
            .flat_map(move |set| side(set, task));
        indices.map(|&index| self.tasks.handle(index))
    }
}

impl fmt::Debug for Graph<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Graph")
            .field("name", &self.name)
            .field("tasks", &self.len())
            .field("slots", &self.slots.len())
            .finish_non_exhaustive()
    }
}
