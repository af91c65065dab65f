//! Edges in the order in which they were added.

use std::cell::OnceCell;

use super::task::TaskIndex;
use super::{MAX_ITEMS, push_frugally, trim};

#[derive(Clone, Default)]
struct Neighbours {
    successors: Vec<TaskIndex>,
    predecessors: Vec<TaskIndex>,
}

/// A flat list, which is all that building and planning need. The first visit or removal sorts it
/// into lists by task, and these replace it.
#[derive(Clone, Default)]
pub(crate) struct Edges {
    flat: Vec<(TaskIndex, TaskIndex)>,
    by_task: OnceCell<Vec<Neighbours>>,
    len: usize,
}

impl Edges {
    #[inline]
    #[track_caller]
    pub(super) fn add(&mut self, from: TaskIndex, to: TaskIndex) {
        if self.len >= MAX_ITEMS {
            super::too_many(MAX_ITEMS, "edges");
        }
        self.len += 1;
        match self.by_task.get() {
            None => push_frugally(&mut self.flat, (from, to)),
            Some(_) => link(self.by_task_mut(), from, to),
        }
    }

    /// Removes every edge from `from` to `to`, and returns whether there was one.
    pub(super) fn remove(&mut self, from: TaskIndex, to: TaskIndex) -> bool {
        let by_task = self.by_task_mut();
        if from.max(to) as usize >= by_task.len() {
            return false;
        }
        let successors = &mut by_task[from as usize].successors;
        let before = successors.len();
        successors.retain(|&task| task != to);
        let removed = before - successors.len();
        by_task[to as usize]
            .predecessors
            .retain(|&task| task != from);
        self.len -= removed;
        removed > 0
    }

    /// Removes every edge that starts or ends at `task`.
    pub(super) fn isolate(&mut self, task: TaskIndex) {
        let by_task = self.by_task_mut();
        let Some(own) = by_task.get_mut(task as usize).map(std::mem::take) else {
            return;
        };
        for &successor in &own.successors {
            let others = &mut by_task[successor as usize].predecessors;
            others.retain(|&other| other != task);
        }
        for &predecessor in &own.predecessors {
            let others = &mut by_task[predecessor as usize].successors;
            others.retain(|&other| other != task);
        }
        let incoming = own.predecessors.iter().filter(|&&other| other != task);
        self.len -= own.successors.len() + incoming.count();
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.flat.clear();
        if self.by_task.get().is_some() {
            self.by_task.take();
        }
        self.len = 0;
    }

    pub(super) fn trim(&mut self) {
        trim(&mut self.flat);
    }

    /// The edges in the order in which they were added, unless they have been sorted by task.
    #[inline]
    pub(super) fn as_list(&self) -> Option<&[(TaskIndex, TaskIndex)]> {
        self.by_task.get().is_none().then_some(&self.flat)
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.flat.capacity()
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// Visits all edges. Those that leave one task come in the order in which they were added.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(TaskIndex, TaskIndex)) {
        match self.by_task.get() {
            None => self.flat.iter().for_each(|&(from, to)| visit(from, to)),
            Some(by_task) => {
                for (from, neighbours) in (0..).zip(by_task) {
                    neighbours.successors.iter().for_each(|&to| visit(from, to));
                }
            }
        }
    }

    pub(super) fn successors(&self, task: TaskIndex) -> &[TaskIndex] {
        let neighbours = self.by_task().get(task as usize);
        neighbours.map_or(&[], |neighbours| &neighbours.successors)
    }

    pub(super) fn predecessors(&self, task: TaskIndex) -> &[TaskIndex] {
        let neighbours = self.by_task().get(task as usize);
        neighbours.map_or(&[], |neighbours| &neighbours.predecessors)
    }

    fn by_task(&self) -> &[Neighbours] {
        self.by_task.get_or_init(|| {
            let mut by_task = Vec::new();
            for &(from, to) in &self.flat {
                link(&mut by_task, from, to);
            }
            by_task
        })
    }

    fn by_task_mut(&mut self) -> &mut Vec<Neighbours> {
        self.by_task();
        self.flat = Vec::new();
        self.by_task.get_mut().expect("it was just filled")
    }
}

fn link(by_task: &mut Vec<Neighbours>, from: TaskIndex, to: TaskIndex) {
    let needed = from.max(to) as usize + 1;
    if by_task.len() < needed {
        by_task.resize_with(needed, Neighbours::default);
    }
    by_task[from as usize].successors.push(to);
    by_task[to as usize].predecessors.push(from);
}
