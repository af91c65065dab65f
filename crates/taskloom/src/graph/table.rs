//! The tasks of a graph: their bodies, kinds, names and handles.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ptr::NonNull;

use super::arena::{Arena, Stored};
use super::body::{self, Body};
use super::identity::Identity;
use super::side_table::SideTable;
use super::task::{Label, Task, TaskIndex, TaskKind};
use super::{MAX_ITEMS, push_frugally, trim};
use crate::prefetch::prefetch_beyond;

/// When a task that reuses an index was declared.
#[derive(Clone, Copy, Default)]
struct Reuse {
    /// How many indices existed then.
    after: u32,
    /// How many reuses the table has seen, this one included.
    generation: u32,
}

#[derive(Default)]
pub(crate) struct TaskTable<'env> {
    identity: Identity,
    /// Declared before `arena`, so dropped before it. A removed task keeps a body that does nothing.
    bodies: Vec<Stored<dyn Body>>,
    arena: Arena,
    /// `None` for a removed task.
    kinds: Vec<Option<TaskKind>>,
    names: SideTable<Option<Box<str>>>,
    reuses: SideTable<Reuse>,
    generation: u32,
    vacant: Vec<TaskIndex>,
    /// The bodies really live for `'env` only.
    borrows: PhantomData<Box<dyn Body + 'env>>,
}

/// It also makes the drop checker require that what the bodies borrow outlives them.
impl Drop for TaskTable<'_> {
    fn drop(&mut self) {
        // SAFETY: the arena stores the bodies and nothing else.
        unsafe { self.arena.reset(&mut self.bodies) };
    }
}

impl<'env> TaskTable<'env> {
    #[inline]
    fn store(&mut self, body: impl Body + 'env) -> Stored<dyn Body> {
        let body: NonNull<dyn Body + 'env> = self.arena.store(body);
        // SAFETY: only the lifetime changes; the table, which is bound by `'env`, drops the body.
        let body: NonNull<dyn Body> = unsafe { std::mem::transmute(body) };
        // SAFETY: the body was just stored, and the table drops its bodies before its arena.
        unsafe { Stored::own(body) }
    }

    /// The index that the next task will get.
    #[inline]
    #[track_caller]
    pub(super) fn next_index(&self) -> TaskIndex {
        if self.bodies.len() >= MAX_ITEMS {
            super::too_many(MAX_ITEMS, "tasks");
        }
        let vacant = self.vacant.last().filter(|_| self.generation < u32::MAX);
        vacant.map_or(self.bodies.len() as TaskIndex, |&index| index)
    }

    #[inline]
    #[track_caller]
    pub(super) fn add(&mut self, kind: TaskKind, body: impl Body + 'env) -> Task {
        let (index, body) = (self.next_index(), self.store(body));
        if (index as usize) < self.bodies.len() {
            return self.reuse(kind, body);
        }
        push_frugally(&mut self.bodies, body);
        self.kinds.push(Some(kind));
        Task {
            graph: self.identity,
            index,
            generation: 0,
        }
    }

    #[cold]
    fn reuse(&mut self, kind: TaskKind, body: Stored<dyn Body>) -> Task {
        let index = self.vacant.pop().expect("an index is vacant");
        self.generation += 1;
        let reuse = Reuse {
            after: self.span(),
            generation: self.generation,
        };
        self.reuses.set(index, reuse);
        self.kinds[index as usize] = Some(kind);
        self.bodies[index as usize] = body;
        self.handle(index)
    }

    /// The old body's destructor runs last, so the table is whole if it panics.
    pub(super) fn replace(&mut self, index: TaskIndex, kind: TaskKind, body: impl Body + 'env) {
        self.kinds[index as usize] = Some(kind);
        self.swap_body(index, body);
    }

    pub(super) fn remove(&mut self, index: TaskIndex) {
        self.kinds[index as usize] = None;
        self.names.take(index);
        self.vacant.push(index);
        self.swap_body(index, body::nothing());
    }

    fn swap_body(&mut self, index: TaskIndex, body: impl Body + 'env) {
        let body = self.store(body);
        let old = std::mem::replace(&mut self.bodies[index as usize], body);
        // SAFETY: every body of the table is stored by its arena.
        unsafe { self.arena.release(old) };
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        // A table without tasks has given out no handles.
        if self.kinds.is_empty() && self.bodies.is_empty() {
            return;
        }
        self.identity = Identity::fresh();
        self.kinds.clear();
        if !self.names.is_empty() {
            self.names.clear();
        }
        self.reuses.clear();
        self.generation = 0;
        self.vacant.clear();
        // SAFETY: the arena stores the bodies and nothing else.
        unsafe { self.arena.reset(&mut self.bodies) };
    }

    pub(super) fn trim(&mut self) {
        trim(&mut self.bodies);
        trim(&mut self.kinds);
    }

    /// Moves the body and kind of `from` to `to`, and leaves those of `to` in their place.
    pub(super) fn swap_bodies(&mut self, from: TaskIndex, to: TaskIndex) {
        self.bodies.swap(from as usize, to as usize);
        self.kinds.swap(from as usize, to as usize);
    }

    /// A table with the same handles, kinds and names, whose bodies `replace` makes from these.
    pub(super) fn with_other_bodies<B: Body + 'static>(
        &self,
        replace: impl Fn(&dyn Body) -> B,
    ) -> TaskTable<'static> {
        let mut copy = TaskTable::default();
        for index in 0..self.span() {
            let body = copy.store(replace(self.body(index)));
            copy.bodies.push(body);
        }
        copy.identity = self.identity;
        copy.kinds.clone_from(&self.kinds);
        copy.names = self.names.clone();
        copy.reuses = self.reuses.clone();
        copy.generation = self.generation;
        copy.vacant.clone_from(&self.vacant);
        copy
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.bodies.capacity()
    }

    pub(super) fn set_name(&mut self, index: TaskIndex, name: String) {
        self.names.set(index, Some(name.into()));
    }

    /// The number of tasks.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.kinds.len() - self.vacant.len()
    }

    /// The number of indices, those of removed tasks included.
    #[inline]
    pub(crate) fn span(&self) -> u32 {
        self.kinds.len() as u32
    }

    /// The kind at each index, `None` where the task was removed.
    #[inline]
    pub(crate) fn kinds(&self) -> &[Option<TaskKind>] {
        &self.kinds
    }

    /// Whether the order of the indices is that of declaration.
    #[inline]
    pub(super) fn is_in_order(&self) -> bool {
        self.reuses.is_empty()
    }

    /// The indices in use, in the order in which their tasks were declared.
    pub(crate) fn in_order(&self) -> Vec<TaskIndex> {
        let in_use = |&index: &TaskIndex| self.kinds[index as usize].is_some();
        let mut order: Vec<_> = (0..self.span()).filter(in_use).collect();
        if !self.is_in_order() {
            order.sort_by_key(|&index| match self.reuses.get(index) {
                Some(reuse) if reuse.generation > 0 => (reuse.after, reuse.generation),
                _ => (index + 1, 0),
            });
        }
        order
    }

    #[inline]
    pub(crate) fn handle(&self, index: TaskIndex) -> Task {
        Task {
            graph: self.identity,
            index,
            generation: self.reuses.get(index).map_or(0, |reuse| reuse.generation),
        }
    }

    #[inline]
    pub(crate) fn contains(&self, task: Task) -> bool {
        // The identity alone settles it in a table that has never lost a task.
        task.graph == self.identity
            && ((self.vacant.is_empty() && self.generation == 0)
                || (self.kinds[task.index as usize].is_some() && self.handle(task.index) == task))
    }

    #[inline]
    #[track_caller]
    pub(crate) fn index_of(&self, task: Task) -> TaskIndex {
        if !self.contains(task) {
            self.reject(task);
        }
        task.index
    }

    #[cold]
    #[track_caller]
    fn reject(&self, task: Task) -> ! {
        if task.graph == self.identity {
            panic!("task #{} was removed from this graph", task.index);
        }
        panic!(
            "task #{} belongs to another graph, or to this one before it was cleared",
            task.index
        );
    }

    pub(crate) fn name(&self, index: TaskIndex) -> Option<&str> {
        self.names.get(index)?.as_deref()
    }

    pub(crate) fn label(&self, index: TaskIndex) -> Label<'_> {
        Label {
            name: self.name(index),
            number: index,
        }
    }

    /// A body of a graph that is not running.
    pub(super) fn body(&self, index: TaskIndex) -> &(dyn Body + 'env) {
        // SAFETY: bodies change only through `for_each_body`, and through `bodies` during a run, which
        // holds the graph exclusively and does not call this.
        unsafe { self.bodies[index as usize].as_ptr().as_ref() }
    }

    /// Visits every body with its kind and label.
    pub(super) fn for_each_body<'a>(
        &'a mut self,
        mut visit: impl FnMut(TaskKind, Label<'a>, &'a mut (dyn Body + 'env)),
    ) {
        let table = &*self;
        for (index, kind) in (0..).zip(&table.kinds) {
            if let Some(kind) = *kind {
                // SAFETY: the table is borrowed exclusively for `'a` and each body is visited once.
                let body = unsafe { table.bodies[index as usize].as_ptr().as_mut() };
                visit(kind, table.label(index), body);
            }
        }
    }

    /// The bodies, for a run to call.
    #[inline]
    pub(crate) fn bodies(&self) -> Bodies<'_> {
        Bodies(&self.bodies)
    }
}

/// The bodies of a graph, by task index.
#[derive(Clone, Copy)]
pub(crate) struct Bodies<'a>(&'a [Stored<dyn Body>]);

impl Bodies<'_> {
    /// Starts loading what a walk through the indices will need some way after `index`.
    #[inline]
    pub(crate) fn prefetch_beyond(self, index: TaskIndex) {
        prefetch_beyond(&self.0[index as usize]);
        prefetch_beyond(self.get(index).as_ptr().cast::<u8>());
    }

    #[inline]
    pub(crate) fn get(self, index: TaskIndex) -> NonNull<dyn Body> {
        self.0[index as usize].as_ptr()
    }
}
