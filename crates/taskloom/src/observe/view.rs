//! What an observer sees of a task.

use std::fmt;

use super::ShapeMemo;
use super::format::{Kind, Share};
use crate::graph::TaskIndex;
use crate::plan::Plan;
use crate::{Graph, Task, TaskKind};

/// How a task came to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TaskOrigin {
    /// It is part of a graph.
    Graph(TaskKind),
    /// [`Executor::spawn`](crate::Executor::spawn) or one of its variants made it.
    Spawn,
    /// [`Scope::spawn`](crate::Scope::spawn) made it.
    Scope,
    /// It is a half of [`Executor::join`](crate::Executor::join) that does not run as part of the
    /// task that called it: another worker took it, or the caller is no task.
    Join,
    /// It is one worker's share of a [parallel algorithm](crate::Executor::parallel).
    Algorithm,
    /// It is one call of a stage of a [`Pipeline`](crate::Pipeline).
    #[non_exhaustive]
    Stage {
        /// The stage's position, from zero.
        stage: usize,
        /// The line that its token is on.
        line: usize,
    },
}

impl TaskOrigin {
    #[inline]
    fn kind(self) -> Kind {
        match self {
            Self::Graph(kind) => kind.into(),
            Self::Spawn => Kind::Spawned,
            Self::Scope => Kind::Scoped,
            Self::Join => Kind::Join,
            Self::Algorithm => Kind::Algorithm,
            Self::Stage { .. } => Kind::Stage,
        }
    }
}

/// A running graph.
pub(crate) struct Planned<'a> {
    pub(crate) graph: &'a Graph<'static>,
    pub(crate) plan: &'a Plan,
    pub(crate) memo: &'a ShapeMemo,
    /// The address of its frame.
    pub(crate) key: usize,
}

/// A task of no graph.
#[derive(Clone, Copy)]
pub(crate) struct Loose<'a> {
    pub(crate) kind: Kind,
    /// The address that its [`Mark::Fork`](super::Mark::Fork) has.
    pub(crate) key: usize,
    pub(crate) name: Option<&'a str>,
    pub(crate) share: Share,
}

impl Loose<'_> {
    #[inline]
    pub(crate) fn unnamed(origin: TaskOrigin, key: usize) -> Self {
        Self {
            kind: origin.kind(),
            key,
            name: None,
            share: Share::Whole,
        }
    }

    #[inline]
    pub(crate) fn algorithm(key: usize, items: usize) -> Self {
        Self {
            share: Share::Items(items as u64),
            ..Self::unnamed(TaskOrigin::Algorithm, key)
        }
    }

    #[inline]
    pub(crate) fn stage(key: usize, line: u32, stage: u32, serial: bool) -> Self {
        Self {
            kind: Kind::Stage,
            key,
            name: None,
            share: Share::Stage {
                line,
                stage,
                serial,
            },
        }
    }

    fn origin(&self) -> TaskOrigin {
        match (self.share, self.kind) {
            (Share::Stage { line, stage, .. }, _) => TaskOrigin::Stage {
                stage: stage as usize,
                line: line as usize,
            },
            (Share::Items(_), _) => TaskOrigin::Algorithm,
            (_, Kind::Scoped) => TaskOrigin::Scope,
            (_, Kind::Join) => TaskOrigin::Join,
            _ => TaskOrigin::Spawn,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Subject<'a> {
    InGraph(&'a Planned<'a>, TaskIndex),
    Loose(&'a Loose<'a>),
}

/// A read-only view of a task, for an [`Observer`](crate::Observer).
#[derive(Clone, Copy)]
pub struct TaskView<'a>(pub(super) Subject<'a>);

impl<'a> TaskView<'a> {
    /// The task's name, if it has one.
    pub fn name(self) -> Option<&'a str> {
        match self.0 {
            Subject::InGraph(planned, task) => planned.graph.tasks.name(task),
            Subject::Loose(loose) => loose.name,
        }
    }

    /// Where the task comes from, with its kind if that is a graph.
    #[inline]
    pub fn origin(self) -> TaskOrigin {
        match self.0 {
            Subject::InGraph(planned, task) => {
                let kind = planned.graph.tasks.kinds()[task as usize];
                TaskOrigin::Graph(kind.unwrap_or(TaskKind::Placeholder))
            }
            Subject::Loose(loose) => loose.origin(),
        }
    }

    /// The handle of a task of a graph.
    pub fn handle(self) -> Option<Task> {
        let (planned, task) = self.in_graph()?;
        Some(planned.graph.tasks.handle(task))
    }

    /// The tasks that this one has edges to, in the order of [`Graph::successors`].
    pub fn successors(self) -> impl Iterator<Item = TaskView<'a>> {
        self.in_graph().into_iter().flat_map(|(planned, task)| {
            let successors = planned.plan.layout().successors(task).iter();
            successors.map(move |&successor| Self(Subject::InGraph(planned, successor)))
        })
    }

    /// How many edges lead to the task, apart from those of conditions.
    pub fn strong_predecessor_count(self) -> usize {
        self.in_graph().map_or(0, |(planned, task)| {
            planned.plan.node(task).needed() as usize
        })
    }

    fn in_graph(self) -> Option<(&'a Planned<'a>, TaskIndex)> {
        match self.0 {
            Subject::InGraph(planned, task) => Some((planned, task)),
            Subject::Loose(_) => None,
        }
    }

    #[inline]
    pub(super) fn kind(self) -> Kind {
        match self.0 {
            Subject::InGraph(..) => self.origin().kind(),
            Subject::Loose(loose) => loose.kind,
        }
    }
}

impl fmt::Debug for TaskView<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TaskView")
            .field("name", &self.name())
            .field("origin", &self.origin())
            .finish_non_exhaustive()
    }
}
