//! What keeps a graph with control flow sound: no task overlaps itself, and no use of a slot
//! overlaps a write.

use crate::graph::{TaskIndex, Use};
use crate::plan::blame;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, Mutex};
use crate::{Error, ErrorKind, Graph};

/// The tasks that are using a slot: any number of readers, or one writer.
#[derive(Debug, Default)]
struct Holders {
    tasks: Vec<TaskIndex>,
    writing: bool,
}

/// Empty for a graph without control flow. Only tasks that the plan marks for care come here.
#[derive(Debug, Default)]
pub(super) struct Guards {
    /// Set from when a task becomes ready until it is over. Counting from readiness rather than
    /// from the start finds the fault with one worker too.
    busy: Vec<AtomicBool>,
    slots: Vec<Mutex<Holders>>,
}

impl Guards {
    pub(super) fn clear(&mut self) {
        self.busy.clear();
        self.slots.clear();
    }

    /// Fills guards that have been cleared.
    pub(super) fn rebuild(&mut self, graph: &Graph<'_>) {
        let span = graph.tasks.span();
        self.busy.resize_with(span as usize, AtomicBool::default);
        if graph.uses.is_empty() {
            return;
        }
        // Room for every user of each slot, so that a run never allocates.
        let mut users = vec![0; graph.slots.len()];
        for used in (0..span).flat_map(|task| graph.uses.of(task)) {
            users[used.slot() as usize] += 1;
        }
        self.slots.extend(users.into_iter().map(|users| {
            let tasks = Vec::with_capacity(users);
            Mutex::new(Holders {
                tasks,
                writing: false,
            })
        }));
    }

    /// Marks a task ready, or returns false if it is busy. `alone` says that no other thread has any
    /// work in this frame, which saves the atomic exchange.
    #[inline]
    pub(super) fn make_busy(&self, task: TaskIndex, alone: bool) -> bool {
        let Some(busy) = self.busy.get(task as usize) else {
            return true;
        };
        if alone {
            let was_busy = busy.load(Relaxed);
            busy.store(true, Relaxed);
            !was_busy
        } else {
            !busy.swap(true, Acquire)
        }
    }

    #[inline]
    pub(super) fn make_idle(&self, task: TaskIndex) {
        if let Some(busy) = self.busy.get(task as usize) {
            busy.store(false, Release);
        }
    }

    #[inline]
    pub(super) fn covers_slots(&self) -> bool {
        !self.slots.is_empty()
    }

    fn guarded_uses<'a>(&self, graph: &'a Graph<'_>, task: TaskIndex) -> &'a [Use] {
        if self.covers_slots() {
            graph.uses.of(task)
        } else {
            &[]
        }
    }

    /// Takes all the slots of `task`, or none.
    pub(super) fn take_slots(&self, graph: &Graph<'_>, task: TaskIndex) -> Result<(), Error> {
        for used in self.guarded_uses(graph, task) {
            let mut holders = self.slots[used.slot() as usize].lock();
            if let Some(&holder) = holders.tasks.first()
                && (holders.writing || used.writes())
            {
                let verb = |writes| if writes { "writes" } else { "reads" };
                let message = format!(
                    "task {} {} slot {} while task {} {} it; order them with an edge, or use \
                     `repeat_while` or `if_else` for control flow over slots",
                    graph.tasks.label(task),
                    verb(used.writes()),
                    graph.slots.label(used.slot()),
                    graph.tasks.label(holder),
                    verb(holders.writing),
                );
                drop(holders);
                self.return_slots(graph, task);
                return Err(blame(graph, task, ErrorKind::SlotConflict, message));
            }
            holders.writing = used.writes();
            holders.tasks.push(task);
        }
        Ok(())
    }

    /// Returns those slots of `task` that it holds.
    pub(super) fn return_slots(&self, graph: &Graph<'_>, task: TaskIndex) {
        for used in self.guarded_uses(graph, task) {
            let mut holders = self.slots[used.slot() as usize].lock();
            if let Some(own) = holders.tasks.iter().position(|&holder| holder == task) {
                holders.tasks.swap_remove(own);
            }
        }
    }
}

#[cold]
pub(super) fn overlap(graph: &Graph<'_>, task: TaskIndex) -> Error {
    let message = format!(
        "task {} would overlap itself: it was scheduled again before it had finished",
        graph.tasks.label(task)
    );
    blame(graph, task, ErrorKind::Overlap, message)
}
