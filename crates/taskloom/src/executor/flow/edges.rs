//! Firing edges, and starting the tasks that become ready.

use std::ops::Range;

use super::{Action, Flow, Next};
use crate::Priority;
use crate::graph::TaskIndex;
use crate::plan::{Care, Layout, Node};
use crate::sync::MODELLED;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// Longer lists of sources or edges are halved into jobs, which bounds the queues and lets other
/// workers share the list.
const LONGEST_LIST: u32 = if MODELLED { 2 } else { 32 };

/// Counts a strong edge as fired, and returns whether it was the last that `node` needs. The counter
/// then starts over, so that a rerun has nothing to reset. Each edge fires at most once in a pass.
#[inline(always)]
fn arrive(node: &Node) -> bool {
    let last = node.needed() - 1;
    if last == 0 {
        return true;
    }
    // The last to arrive has no rival, so it needs no read-modify-write.
    let is_last = node.arrived.load(Acquire) == last || node.arrived.fetch_add(1, AcqRel) == last;
    if is_last {
        node.arrived.store(0, Relaxed);
    }
    is_last
}

/// The same where a loop can fire an edge again at any moment, so starting over is part of the update.
#[inline]
fn arrive_repeatably(node: &Node) -> bool {
    let last = node.needed() - 1;
    let count = |arrived| Some(if arrived == last { 0 } else { arrived + 1 });
    last == 0 || node.arrived.fetch_update(AcqRel, Acquire, count) == Ok(last)
}

/// The ready task that a flow keeps to call itself.
type Kept = Option<TaskIndex>;

impl Flow<'_> {
    /// Ends a successful task whose edges are strong.
    #[inline(always)]
    pub(super) fn complete(&mut self, layout: Layout<'_>, task: TaskIndex) -> Next {
        let frame = self.frame();
        let (node, edges) = layout.task(task);
        if node.needs(frame.care) && !self.let_go(task) {
            return self.drop_task(task);
        }
        call(self.fire(layout, frame.care, edges))
    }

    /// Queues the tasks that become ready, but for one.
    #[inline(always)]
    pub(super) fn fire(&mut self, layout: Layout<'_>, care: Care, mut edges: Range<u32>) -> Kept {
        if edges.end - edges.start > LONGEST_LIST {
            edges = self.first_part(edges, Action::Edges);
        }
        let mut kept = None;
        for &successor in layout.ends(edges) {
            let node = layout.node(successor);
            if node.needs(care) {
                if arrive_repeatably(node) {
                    kept = self.start_with_care(kept, successor);
                }
            } else if arrive(node) {
                kept = self.keep_or_push(kept, successor);
            }
        }
        kept
    }

    #[inline(never)]
    pub(super) fn fire_range(&mut self, edges: Range<u32>) -> Next {
        call(self.fire(self.frame().plan.layout(), self.frame().care, edges))
    }

    #[inline(always)]
    fn keep_or_push(&mut self, kept: Kept, ready: TaskIndex) -> Kept {
        if kept.is_none() {
            return Some(ready);
        }
        self.queue(Action::Call(ready), Priority::Normal);
        kept
    }

    #[inline]
    fn start_with_care(&mut self, kept: Kept, ready: TaskIndex) -> Kept {
        match self
            .frame()
            .admit(ready, self.is_alone(), self.worker.pool())
        {
            true => self.keep_or_queue(kept, ready),
            false => kept,
        }
    }

    /// A task of low priority is never kept, since anything else should come first. A kept task of
    /// normal priority gives way to an urgent one when it is about to be called.
    #[inline]
    fn keep_or_queue(&mut self, kept: Kept, ready: TaskIndex) -> Kept {
        let priority = self.frame().priority_of(ready);
        if kept.is_none() && priority != Priority::Low {
            return Some(ready);
        }
        self.queue_call(ready, priority);
        kept
    }

    #[inline(never)]
    fn queue_call(&mut self, ready: TaskIndex, priority: Priority) {
        self.queue(Action::Call(ready), priority);
    }

    /// Queues all but the first short part of a list, unless the rest might hold something urgent.
    #[inline(never)]
    fn first_part(&mut self, mut list: Range<u32>, action: fn(u32, u32) -> Action) -> Range<u32> {
        while list.end - list.start > LONGEST_LIST && !self.frame().has_priorities() {
            let middle = list.start.midpoint(list.end);
            self.queue(action(middle, list.end), Priority::Normal);
            list.end = middle;
        }
        list
    }

    #[inline(always)]
    pub(super) fn start_sources(&mut self, mut sources: Range<u32>) -> Next {
        if sources.end - sources.start > LONGEST_LIST {
            sources = self.first_part(sources, Action::Sources);
        }
        let frame = self.frame();
        let (plan, swept) = (&frame.plan, frame.swept.load(Relaxed));
        let sources = plan.sources()[sources.start as usize..sources.end as usize]
            .iter()
            .copied();
        if frame.has_priorities() || plan.has_control_flow() {
            return self.start_sources_with_care(sources);
        }
        let mut earliest = None;
        // Queued from the last, so that one worker calls them in the order of declaration.
        for source in sources
            .rev()
            .filter(|&source| plan.position_of(source) >= swept)
        {
            if let Some(later) = earliest.replace(source) {
                self.queue(Action::Call(later), Priority::Normal);
            }
        }
        call(earliest)
    }

    #[inline(never)]
    fn start_sources_with_care(&mut self, sources: impl Iterator<Item = TaskIndex>) -> Next {
        call(
            sources.fold(None, |kept, source| match self.frame().needs_care(source) {
                true => self.start_with_care(kept, source),
                false => self.keep_or_push(kept, source),
            }),
        )
    }

    /// Fires the edges that lead from swept tasks to tasks beyond the cut.
    #[inline(never)]
    pub(super) fn fire_swept(&mut self, positions: Range<u32>) -> Next {
        const LONGEST_STRETCH: u32 = 1024;

        let frame = self.frame();
        let (plan, layout, swept) = (&frame.plan, frame.plan.layout(), frame.swept.load(Relaxed));
        // The latest tasks come first, since most edges over the cut start there.
        let start = positions
            .end
            .saturating_sub(LONGEST_STRETCH)
            .max(positions.start);
        if start > positions.start {
            self.queue(Action::Swept(positions.start, start), Priority::Normal);
        }
        let mut kept = None;
        for position in start..positions.end {
            for &successor in layout.successors(plan.order().task_at(position)) {
                if plan.position_of(successor) >= swept && arrive(layout.node(successor)) {
                    kept = self.keep_or_push(kept, successor);
                }
            }
        }
        call(kept)
    }

    /// Ends a condition.
    #[inline(always)]
    pub(super) fn choose(&mut self, layout: Layout<'_>, task: TaskIndex, choice: usize) -> Next {
        if !self.let_go(task) {
            return self.drop_task(task);
        }
        match layout.successors(task).get(choice) {
            Some(&chosen) if self.admit_chosen(chosen) => self.go_round_to(chosen),
            _ => Next::Idle,
        }
    }

    /// Ends a multi-condition.
    pub(super) fn choose_many(&mut self, task: TaskIndex) -> Next {
        if !self.let_go(task) {
            return self.drop_task(task);
        }
        let frame = self.frame();
        let successors = frame.plan.layout().successors(task);
        self.worker.with_scratch(|choices| {
            // All are admitted before any can start, so that a repeated choice always fails.
            choices.retain(|&choice| {
                successors
                    .get(choice)
                    .is_some_and(|&it| self.admit_chosen(it))
            });
            let Some((&first, others)) = choices.split_first() else {
                return Next::Idle;
            };
            for &other in others.iter().rev() {
                self.queue_call(successors[other], frame.priority_of(successors[other]));
            }
            self.go_round_to(successors[first])
        })
    }

    #[inline(always)]
    fn admit_chosen(&self, task: TaskIndex) -> bool {
        self.frame()
            .admit_chosen(task, self.is_alone(), self.worker.pool())
    }

    #[inline(always)]
    fn go_round_to(&mut self, chosen: TaskIndex) -> Next {
        match self.keep_or_queue(None, chosen) {
            Some(_) => self.go_round(Action::Call(chosen), chosen),
            None => Next::Idle,
        }
    }
}

#[inline(always)]
fn call(task: Kept) -> Next {
    task.map_or(Next::Idle, |task| Next::from(Action::Call(task)))
}
