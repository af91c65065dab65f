//! Handles and kinds of tasks.

use std::fmt;

use super::identity::Identity;

/// A task's position in the tables of its graph.
pub(crate) type TaskIndex = u32;

/// A handle to a task of a [`Graph`](crate::Graph).
///
/// It is valid until the task is removed or the graph is cleared. A graph panics if it is given a
/// handle that is not valid for it; [`Graph::contains`](crate::Graph::contains) checks first.
///
/// A handle iterates over itself, so one task is accepted wherever several are.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Task {
    pub(super) graph: Identity,
    pub(super) index: TaskIndex,
    /// Tells apart the tasks that have had this index.
    pub(super) generation: u32,
}

impl IntoIterator for Task {
    type Item = Task;
    type IntoIter = std::iter::Once<Task>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        std::iter::once(self)
    }
}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Task(#{})", self.index)
    }
}

/// What a task does when its turn comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TaskKind {
    /// Nothing; it only orders its neighbours.
    Placeholder,
    /// Calls a closure, fallible or not, with slots or without.
    Plain,
    /// Chooses one successor.
    Condition,
    /// Chooses any number of successors.
    MultiCondition,
    /// Repeats a nested graph; see [`Graph::repeat_while`](crate::Graph::repeat_while).
    Loop,
    /// Runs one of two nested graphs; see [`Graph::if_else`](crate::Graph::if_else).
    Branch,
    /// Builds a graph and runs it; see [`Graph::subflow`](crate::Graph::subflow).
    Subflow,
    /// Runs another graph; see [`Graph::module`](crate::Graph::module).
    Module,
    /// Talks to the executor; see [`Graph::runtime_task`](crate::Graph::runtime_task).
    Runtime,
    /// Waits for a future; see [`Graph::future`](crate::Graph::future).
    Future,
    /// Runs on the calling thread; see [`Graph::local_task`](crate::Graph::local_task).
    Local,
    /// Runs a pipeline; see [`Graph::pipeline`](crate::Graph::pipeline).
    Pipeline,
}

impl TaskKind {
    /// The kinds whose nested graphs exist before the run.
    pub(crate) const NESTING: [Self; 3] = [Self::Loop, Self::Branch, Self::Module];

    /// Whether the edges that leave such a task are weak.
    #[inline]
    pub(crate) fn chooses(self) -> bool {
        matches!(self, Self::Condition | Self::MultiCondition)
    }
}

/// The kinds that occur in a graph.
#[derive(Clone, Copy)]
pub(crate) struct KindSet(u32);

impl KindSet {
    #[inline]
    pub(crate) fn of(kinds: &[Option<TaskKind>]) -> Self {
        Self(
            kinds
                .iter()
                .flatten()
                .fold(0, |set, &kind| set | 1 << kind as u32),
        )
    }

    #[inline]
    pub(crate) fn has(self, kind: TaskKind) -> bool {
        self.0 >> kind as u32 & 1 == 1
    }

    /// Whether some task may not be over when its body first returns.
    #[inline]
    pub(crate) fn has_compound(self) -> bool {
        use TaskKind::{Condition, MultiCondition, Placeholder, Plain};
        self.0 & !Self::of(&[Placeholder, Plain, Condition, MultiCondition].map(Some)).0 != 0
    }
}

/// How messages refer to a task or slot: its name in quotes, or else its number.
#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub(crate) name: Option<&'a str>,
    pub(crate) number: u32,
}

impl fmt::Display for Label<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name {
            Some(name) => write!(f, "\"{name}\""),
            None => write!(f, "#{}", self.number),
        }
    }
}
