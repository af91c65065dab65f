//! Views of a plan for the executor's inner loops, small enough to stay in registers.

use std::ops::Range;

use crate::graph::TaskIndex;
use crate::sync::{AtomicU32, MODELLED};

/// A graph has fewer than 2^31 edges, so a count of them leaves this bit free.
const CARE: u32 = 1 << 31;

/// Which tasks take the executor's slower path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Care(u32);

impl Care {
    pub(crate) const AS_PLANNED: Self = Self(0);
    pub(crate) const FOR_ALL: Self = Self(CARE);
}

/// A task's place in the plan.
#[derive(Debug, Default)]
pub(crate) struct Node {
    /// Where its successors start. They end where those of the next node start.
    pub(super) first_successor: u32,
    needed_and_care: u32,
    /// How many strong edges to it have fired in this pass. Unused if it has only one.
    pub(crate) arrived: AtomicU32,
}

impl Node {
    /// The number of strong edges that lead to it.
    #[inline]
    pub(crate) fn needed(&self) -> u32 {
        self.needed_and_care & !CARE
    }

    /// Whether so many edges lead to it that they are worth counting in batches.
    #[inline]
    pub(crate) fn is_wide(&self) -> bool {
        self.needed() > if MODELLED { 2 } else { 8 }
    }

    /// Whether it is among the tasks that `care` covers.
    #[inline]
    pub(crate) fn needs(&self, care: Care) -> bool {
        (self.needed_and_care | care.0) & CARE != 0
    }

    #[inline]
    pub(super) fn add_needed(&mut self) {
        self.needed_and_care += 1;
    }

    pub(super) fn mark_for_care(&mut self) {
        self.needed_and_care |= CARE;
    }
}

/// The nodes and their lists of successors.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    nodes: &'a [Node],
    successors: &'a [TaskIndex],
}

impl<'a> Layout<'a> {
    #[inline]
    pub(super) fn new(nodes: &'a [Node], successors: &'a [TaskIndex]) -> Self {
        Self { nodes, successors }
    }

    #[inline]
    pub(crate) fn node(self, task: TaskIndex) -> &'a Node {
        &self.nodes[task as usize]
    }

    /// A task's node, and the edges that leave it.
    #[inline]
    pub(crate) fn task(self, task: TaskIndex) -> (&'a Node, Range<u32>) {
        let end = self.nodes[task as usize + 1].first_successor;
        let node = self.node(task);
        (node, node.first_successor..end)
    }

    /// The tasks that `edges` lead to.
    #[inline]
    pub(crate) fn ends(self, edges: Range<u32>) -> &'a [TaskIndex] {
        &self.successors[edges.start as usize..edges.end as usize]
    }

    #[inline]
    pub(crate) fn successors(self, task: TaskIndex) -> &'a [TaskIndex] {
        self.ends(self.task(task).1)
    }
}

/// The tasks in an order that respects strong edges. Empty stands for the order of their indices.
#[derive(Clone, Copy)]
pub(crate) struct Order<'a>(pub(super) &'a [TaskIndex]);

impl Order<'_> {
    #[inline]
    pub(crate) fn task_at(self, position: u32) -> TaskIndex {
        self.0.get(position as usize).map_or(position, |&task| task)
    }
}
