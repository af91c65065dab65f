//! Typed values that live in a graph.
#![allow(unsafe_code)]

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};
use std::ptr::NonNull;

use super::Graph;
use super::access::{SlotRead, SlotWrite};
use super::arena::{Arena, Stored};
use super::identity::Identity;
use super::side_table::SideTable;
use super::task::Label;
use super::uses::Use;

/// A handle to a value of type `T` in a [`Graph`]; see [`Graph::slot`].
///
/// Between runs, index the graph with it. It is valid until the graph is cleared, in the graph that
/// made it and in that graph's structured loops and branches. Any other graph panics, subflows and
/// modules included.
pub struct Slot<T> {
    table: Identity,
    index: u32,
    /// Invariant, because values of `T` go both in and out.
    value: PhantomData<fn(T) -> T>,
}

impl<T> Slot<T> {
    /// Asks for a `&T`. Readers of a slot may run at the same time.
    #[must_use]
    pub fn read(self) -> SlotRead<T>
    where
        T: Sync,
    {
        SlotRead(self)
    }

    /// Asks for a `&mut T`.
    #[must_use]
    pub fn write(self) -> SlotWrite<T> {
        SlotWrite(self)
    }
}

impl<T> Clone for Slot<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Slot<T> {}

impl<T> PartialEq for Slot<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.table, self.index) == (other.table, other.index)
    }
}

impl<T> Eq for Slot<T> {}

impl<T> PartialOrd for Slot<T> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> Ord for Slot<T> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (self.table, self.index).cmp(&(other.table, other.index))
    }
}

impl<T> Hash for Slot<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.table, self.index).hash(state);
    }
}

impl<T> fmt::Debug for Slot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Slot(#{})", self.index)
    }
}

/// The values of a graph's slots. Their lifetime is erased; the graph's `'env` bounds it.
#[derive(Default)]
pub(crate) struct SlotTable {
    identity: Identity,
    /// Declared before `arena`, so dropped before it.
    values: Vec<Stored<dyn Send>>,
    arena: Arena,
    names: SideTable<Option<Box<str>>>,
    /// In a nested graph, which owns no values: the outer number of each slot that it uses.
    outer_numbers: Vec<u32>,
}

impl SlotTable {
    pub(super) fn identity(&self) -> Identity {
        self.identity
    }

    /// The place of a slot's value, and the use that a task makes of it.
    #[inline]
    #[track_caller]
    pub(super) fn locate<T>(&self, slot: Slot<T>, writes: bool) -> (NonNull<T>, Use) {
        if slot.table != self.identity {
            reject(slot.index);
        }
        // Identities are unique and slots are never removed singly, so the type is right.
        let value = self.values[slot.index as usize].as_ptr().cast();
        (value, Use::new(slot.index, writes))
    }

    /// The number of slots that the graph's uses can refer to.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.values.len().max(self.outer_numbers.len())
    }

    pub(crate) fn label(&self, index: u32) -> Label<'_> {
        Label {
            name: self.names.get(index).and_then(Option::as_deref),
            number: *self.outer_numbers.get(index as usize).unwrap_or(&index),
        }
    }

    /// A table with no values that labels `used` slots as this one does, numbered from zero.
    pub(super) fn labels_of(&self, used: &[Use]) -> Self {
        let mut labels = Self::default();
        for (index, used) in (0..).zip(used) {
            let label = self.label(used.slot());
            labels.outer_numbers.push(label.number);
            if let Some(name) = label.name {
                labels.names.set(index, Some(name.into()));
            }
        }
        labels
    }

    /// A table with no values that labels all slots as this one does.
    pub(super) fn labels(&self) -> Self {
        Self {
            names: self.names.clone(),
            outer_numbers: self.outer_numbers.clone(),
            ..Self::default()
        }
    }

    /// The caller has dropped every body that points into the table.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.identity = Identity::fresh();
        if !self.names.is_empty() {
            self.names.clear();
        }
        self.outer_numbers.clear();
        // SAFETY: the arena stores the values and nothing else.
        unsafe { self.arena.reset(&mut self.values) };
    }
}

#[cold]
#[track_caller]
fn reject(slot: u32) -> ! {
    panic!("slot #{slot} belongs to another graph, or to this one before it was cleared");
}

impl<'env> Graph<'env> {
    /// Stores a value for tasks to read and write; see [`task_with`](Self::task_with).
    ///
    /// The value is kept from run to run, and `graph[slot]` reaches it between runs.
    #[inline]
    #[track_caller]
    pub fn slot<T: Send + 'env>(&mut self, value: T) -> Slot<T> {
        let slots = &mut self.slots;
        let index = slots.values.len();
        if index >= Use::MAX_SLOTS {
            super::too_many(Use::MAX_SLOTS, "slots");
        }
        let value: NonNull<dyn Send + 'env> = slots.arena.store(value);
        // SAFETY: only the lifetime changes; the table only ever moves between graphs of `'env`.
        let value: NonNull<dyn Send> = unsafe { std::mem::transmute(value) };
        // SAFETY: the value was just stored, and the table drops its values before its arena.
        slots.values.push(unsafe { Stored::own(value) });
        Slot {
            table: slots.identity,
            index: index as u32,
            value: PhantomData,
        }
    }

    /// Like [`slot`](Self::slot), with a name for errors and DOT.
    #[track_caller]
    pub fn named_slot<T: Send + 'env>(&mut self, name: impl Into<String>, value: T) -> Slot<T> {
        let name = name.into().into();
        let slot = self.slot(value);
        self.slots.names.set(slot.index, Some(name));
        slot
    }
}

impl<T> Index<Slot<T>> for Graph<'_> {
    type Output = T;

    #[track_caller]
    fn index(&self, slot: Slot<T>) -> &T {
        // SAFETY: a run borrows the graph exclusively, so no task is using the value.
        unsafe { self.slots.locate(slot, false).0.as_ref() }
    }
}

impl<T> IndexMut<Slot<T>> for Graph<'_> {
    #[track_caller]
    fn index_mut(&mut self, slot: Slot<T>) -> &mut T {
        // SAFETY: the graph, which owns the value, is borrowed exclusively.
        unsafe { self.slots.locate(slot, true).0.as_mut() }
    }
}
