//! A task that is under way, while its dependencies are being rebuilt.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};
use taskloom::__private::profile::Shape;

use super::dag::{Dag, NodeId};
use super::families::{Families, Family};
use crate::timeline::Place;

pub(super) type Nodes = SmallVec<[NodeId; 4]>;

/// What comes before some work, and who will wait for it.
#[derive(Clone)]
pub(super) struct Cause {
    pub(super) after: Nodes,
    pub(super) family: Family,
}

impl Cause {
    pub(super) fn new(after: NodeId, family: Family) -> Self {
        Self {
            after: smallvec![after],
            family,
        }
    }
}

/// What the end of a task leads to, apart from its family's wait.
pub(super) enum Sequel {
    Nothing,
    Successors {
        graph: u64,
        shape: Rc<Shape>,
        task: u32,
    },
    /// The next stage on the line, and the next call of a serial stage.
    Stages {
        pipeline: u64,
        line: u32,
        serial_stage: Option<u32>,
    },
    /// It is a stolen half of a join, whose other half is not known before that has ended.
    Claim(u64),
}

pub(super) struct Call {
    /// Its `after` is what the next strand depends on.
    pub(super) cause: Cause,
    pub(super) sequel: Sequel,
    pub(super) width: u32,
    /// When the present strand started.
    pub(super) since: u64,
    pub(super) is_waiting: bool,
    /// The graph that it is running.
    pub(super) nested: Option<u64>,
    children: Option<Family>,
    /// How far it had got at earlier times.
    history: Vec<(u64, NodeId)>,
}

impl Call {
    #[inline]
    pub(super) fn new(cause: Cause, sequel: Sequel, since: u64) -> Self {
        Self {
            cause,
            sequel,
            width: 1,
            since,
            is_waiting: false,
            nested: None,
            children: None,
            history: Vec::new(),
        }
    }

    /// Ends the present strand, which is part of the span at `place`.
    #[inline]
    pub(super) fn end_strand(&mut self, dag: &mut Dag, now: u64, place: Place) {
        let strand = dag.add_strand(&self.cause.after, now - self.since, place, self.width);
        self.cause.after = smallvec![strand];
    }

    /// The same, for a task that goes on.
    pub(super) fn interrupt(&mut self, dag: &mut Dag, now: u64, place: Place) {
        let before = self.progress(dag);
        self.history.push((self.since, before));
        self.end_strand(dag, now, place);
    }

    /// One node for all that the task has done and waited for.
    #[inline]
    pub(super) fn progress(&mut self, dag: &mut Dag) -> NodeId {
        let node = dag.meet(&self.cause.after);
        self.cause.after = smallvec![node];
        node
    }

    /// What came before the last strand that had started at `time`.
    pub(super) fn progress_at(&self, time: u64) -> Option<NodeId> {
        let later = self.history.partition_point(|&(start, _)| start <= time);
        Some(self.history[later.checked_sub(1)?].1)
    }

    /// The cause of work that the task makes now.
    pub(super) fn fork(&mut self, dag: &mut Dag, families: &mut Families) -> Cause {
        let family = *self.children.get_or_insert_with(|| families.found());
        Cause::new(self.progress(dag), family)
    }

    #[inline]
    pub(super) fn join_children(&mut self, families: &mut Families) {
        if let Some(children) = self.children {
            self.cause.after.extend(families.take_finished(children));
        }
    }

    /// Returns the node at which the task is over.
    #[inline]
    pub(super) fn finish(&mut self, dag: &mut Dag, families: &mut Families) -> NodeId {
        self.join_children(families);
        if let Some(children) = self.children {
            families.dissolve(children, self.cause.family);
        }
        self.progress(dag)
    }
}
