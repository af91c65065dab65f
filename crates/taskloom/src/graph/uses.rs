//! Which tasks use which slots, and the edges that follow from it.
//!
//! Safety of slots in a graph without control flow rests on one property: of any two tasks that use
//! a slot, one of them writing, the later-declared one is reachable from the other by inferred
//! edges. Those edges are derived afresh after a removal, so no edit can break the chain.

use std::cell::{Cell, OnceCell};
use std::mem::ManuallyDrop;

use super::edges::Edges;
use super::side_table::SideTable;
use super::table::TaskTable;
use super::task::TaskIndex;

/// One task's use of one slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Use(u32);

impl Use {
    const WRITES: u32 = 1;
    /// The task would receive two references to the slot, one of them mutable.
    const ALIASED: u32 = 2;
    const FLAG_BITS: u32 = 2;
    pub(super) const MAX_SLOTS: usize = 1 << (32 - Self::FLAG_BITS);

    #[inline]
    pub(super) fn new(slot: u32, writes: bool) -> Self {
        Self(slot << Self::FLAG_BITS | u32::from(writes))
    }

    #[inline]
    pub(crate) fn slot(self) -> u32 {
        self.0 >> Self::FLAG_BITS
    }

    #[inline]
    pub(crate) fn writes(self) -> bool {
        self.0 & Self::WRITES != 0
    }

    pub(crate) fn is_aliased(self) -> bool {
        self.0 & Self::ALIASED != 0
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Span {
    start: u32,
    len: u32,
}

impl Span {
    fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

/// The uses of all tasks of a graph.
#[derive(Default)]
pub(crate) struct Uses {
    spans: SideTable<Span>,
    flat: Vec<Use>,
    /// How much of `flat` belongs to no task any more.
    stale: usize,
    inference: OnceCell<Box<Inference>>,
    /// An empty inference that still has its memory.
    spare: Cell<Option<Box<Inference>>>,
}

impl Uses {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.flat.len() == self.stale
    }

    #[inline]
    pub(crate) fn of(&self, task: TaskIndex) -> &[Use] {
        let span = self.spans.get(task).copied().unwrap_or_default();
        &self.flat[span.range()]
    }

    /// The slots that both tasks use and at least one writes.
    pub(crate) fn contested(&self, a: TaskIndex, b: TaskIndex) -> impl Iterator<Item = u32> {
        let mut uses = [self.of(a), self.of(b)];
        uses.sort_by_key(|uses| uses.len());
        let [few, many] = uses;
        let contested = few.iter().filter(|one| {
            let found = many.binary_search_by_key(&one.slot(), |other| other.slot());
            found.is_ok_and(|other| one.writes() || many[other].writes())
        });
        contested.map(|used| used.slot())
    }

    #[inline]
    pub(super) fn as_lists(&self) -> (&[Span], &[Use]) {
        (self.spans.values(), &self.flat)
    }

    /// Starts listing the uses of a task.
    #[inline]
    pub(super) fn draft(&mut self) -> Draft<'_> {
        Draft {
            start: self.flat.len(),
            next_slot: 0,
            is_sorted: true,
            uses: self,
        }
    }

    /// Extends the inferred edges, which something has asked for, by a new task.
    #[cold]
    fn infer_for(&mut self, task: TaskIndex) {
        // Taken out, so that a panic cannot leave it half updated.
        if let Some(mut inference) = self.inference.take() {
            inference.add(task, self.of(task));
            self.inference = OnceCell::from(inference);
        }
    }

    /// Changes the uses of an existing task, which keeps its place in the order.
    pub(super) fn replace(&mut self, task: TaskIndex, uses: &[Use]) {
        if self.of(task) == uses {
            return;
        }
        self.inference.take();
        self.stale += self.spans.take(task).len as usize;
        let start = self.flat.len();
        self.flat.extend_from_slice(uses);
        self.assign(task, start);
        if self.stale > self.flat.len() / 2 + 1024 {
            self.compact();
        }
    }

    /// Gives `task` the uses from `start` on.
    #[inline(always)]
    fn assign(&mut self, task: TaskIndex, start: usize) {
        if self.flat.len() > start {
            let end = u32::try_from(self.flat.len());
            let end = end.expect("a graph holds fewer than 2^32 uses of slots");
            let start = start as u32;
            let len = end - start;
            self.spans.set(task, Span { start, len });
        }
    }

    fn compact(&mut self) {
        let old = std::mem::take(&mut self.flat);
        for span in self.spans.values_mut() {
            let start = self.flat.len() as u32;
            self.flat.extend_from_slice(&old[span.range()]);
            span.start = start;
        }
        self.stale = 0;
    }

    pub(super) fn duplicate(&self) -> Self {
        Self {
            spans: self.spans.clone(),
            flat: self.flat.clone(),
            stale: self.stale,
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.spans.clear();
        self.flat.clear();
        self.stale = 0;
        if self.inference.get().is_some() {
            self.inference.take();
        }
    }

    /// Numbers the slots in use from zero, and returns their union by old number, in the new order.
    pub(super) fn renumber(&mut self) -> Vec<Use> {
        self.inference.take();
        self.compact();
        let plain = |used: &Use| Use::new(used.slot(), used.writes());
        let mut union: Vec<Use> = self.flat.iter().map(plain).collect();
        merge_tail(&mut union, 0, 0);
        for used in &mut self.flat {
            let number = union.partition_point(|other| other.slot() < used.slot());
            *used = Use(Use::new(number as u32, used.writes()).0 | used.0 & Use::ALIASED);
        }
        union
    }

    /// The edges that order conflicting uses, or `None` if no task uses a slot.
    pub(crate) fn inferred(&self, tasks: &TaskTable<'_>) -> Option<&Edges> {
        if self.is_empty() {
            return None;
        }
        let inference = self.inference.get_or_init(|| {
            let mut inference = self.spare.take().unwrap_or_default();
            let add = |task| inference.add(task, self.of(task));
            match tasks.is_in_order() {
                true => (0..tasks.span()).for_each(add),
                false => tasks.in_order().into_iter().for_each(add),
            }
            inference
        });
        Some(&inference.edges)
    }

    /// Drops the inferred edges once a plan has its copy. A small graph keeps their memory.
    pub(super) fn trim(&mut self) {
        const SMALL: usize = 1024;

        if let Some(mut inference) = self.inference.take().filter(|_| self.flat.len() <= SMALL) {
            inference.edges.clear();
            inference.histories.clear();
            inference.readers.clear();
            inference.newest_successor.clear();
            self.spare.set(Some(inference));
        }
    }
}

/// The uses of one task while they are being listed, at the end of the graph's own list.
pub(super) struct Draft<'a> {
    uses: &'a mut Uses,
    start: usize,
    /// The lowest slot that would keep them sorted and distinct.
    next_slot: u32,
    is_sorted: bool,
}

impl Draft<'_> {
    /// Adds a use that happens at the same time as the others.
    #[inline]
    pub(super) fn push(&mut self, used: Use) {
        self.is_sorted &= used.slot() >= self.next_slot;
        self.next_slot = used.slot() + 1;
        self.uses.flat.push(used);
    }

    /// Records them for the task that is being declared, with `nested` uses that happen in between.
    #[inline(always)]
    pub(super) fn declare(self, task: TaskIndex, nested: &[Use]) {
        if !self.is_sorted || !nested.is_empty() {
            merge_from(&mut self.uses.flat, self.start, nested);
        }
        self.uses.assign(task, self.start);
        // From here on the uses are the task's, and must stay even after a panic.
        let mut kept = ManuallyDrop::new(self);
        if kept.uses.inference.get().is_some() {
            kept.uses.infer_for(task);
        }
    }
}

/// Takes back the uses if listing them panics.
impl Drop for Draft<'_> {
    #[inline]
    fn drop(&mut self) {
        self.uses.flat.truncate(self.start);
    }
}

#[inline(never)]
fn merge_from(flat: &mut Vec<Use>, start: usize, nested: &[Use]) {
    merge_tail(flat, start, Use::ALIASED);
    if !nested.is_empty() {
        flat.extend_from_slice(nested);
        merge_tail(flat, start, 0);
    }
}

/// Leaves one use of each slot from `start` on, in slot order. If a slot is used twice and written,
/// its use gets the flags `on_conflict`.
fn merge_tail(uses: &mut Vec<Use>, start: usize, on_conflict: u32) {
    uses[start..].sort_unstable();
    let mut end = start;
    for next in start..uses.len() {
        let used = uses[next];
        match uses[start..end].last_mut() {
            Some(kept) if kept.slot() == used.slot() => {
                kept.0 |= used.0;
                kept.0 |= if kept.writes() { on_conflict } else { 0 };
            }
            _ => (uses[end], end) = (used, end + 1),
        }
    }
    uses.truncate(end);
}

/// The latest users of a slot.
#[derive(Clone, Copy, Default)]
struct History {
    writer: Option<TaskIndex>,
    /// The newest of the readers since that writer, as an index into `Inference::readers`.
    reader: Option<u32>,
}

#[derive(Default)]
struct Inference {
    edges: Edges,
    histories: SideTable<History>,
    /// Linked lists of a reader and the reader before it.
    readers: Vec<(TaskIndex, Option<u32>)>,
    /// Each task's newest successor, so that two shared slots give one edge.
    newest_successor: SideTable<Option<TaskIndex>>,
}

impl Inference {
    fn add(&mut self, task: TaskIndex, uses: &[Use]) {
        for used in uses {
            let mut history = self.histories.take(used.slot());
            // A writer that follows readers reaches the previous writer through them.
            if let Some(writer) = history.writer
                && !(used.writes() && history.reader.is_some())
            {
                self.connect(writer, task);
            }
            if used.writes() {
                while let Some(link) = history.reader {
                    let (reader, before) = self.readers[link as usize];
                    self.connect(reader, task);
                    history.reader = before;
                }
                history.writer = Some(task);
            } else {
                self.readers.push((task, history.reader));
                history.reader = Some(self.readers.len() as u32 - 1);
            }
            self.histories.set(used.slot(), history);
        }
    }

    fn connect(&mut self, from: TaskIndex, to: TaskIndex) {
        if self.newest_successor.get(from) != Some(&Some(to)) {
            self.newest_successor.set(from, Some(to));
            self.edges.add(from, to);
        }
    }
}
