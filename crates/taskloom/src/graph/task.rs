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
    Static,
    /// Chooses one successor.
    Condition,
    /// Chooses any number of successors.
    MultiCondition,
    /// Repeats a nested graph; see [`Graph::repeat_while`](crate::Graph::repeat_while).
    Loop,
    /// Runs one of two nested graphs; see [`Graph::if_else`](crate::Graph::if_else).
    Branch,
}

impl TaskKind {
    /// Whether the edges that leave such a task are weak.
    #[inline]
    pub(crate) fn chooses(self) -> bool {
        matches!(self, Self::Condition | Self::MultiCondition)
    }

    /// Whether such a task is over, and frees all its successors, when its body returns.
    #[inline]
    pub(crate) fn is_plain(self) -> bool {
        matches!(self, Self::Placeholder | Self::Static)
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
