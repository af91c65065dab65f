//! Firing edges, and starting the tasks that become ready.

use std::ops::Range;

use super::{Action, Flow, Next, guards};
use crate::graph::TaskIndex;
use crate::plan::Node;
use crate::sync::MODELLED;
use crate::sync::Ordering::{AcqRel, Acquire, Relaxed};

/// Longer lists of sources or edges are halved into jobs, which bounds the queues and lets other
/// workers share the list.
const LONGEST_LIST: u32 = if MODELLED { 2 } else { 32 };

/// Counts a strong edge as fired, and returns whether it was the last that `node` needs. The counter
/// then starts over, so that a rerun has nothing to reset.
#[inline]
fn arrive<const GUARDED: bool>(node: &Node) -> bool {
    if node.needed == 1 {
        return true;
    }
    let last = node.needed - 1;
    if GUARDED {
        // A loop can fire an edge again at any moment, so starting over is part of the same update.
        let count = |arrived| Some(if arrived == last { 0 } else { arrived + 1 });
        return node.arrived.fetch_update(AcqRel, Acquire, count) == Ok(last);
    }
    // The last to arrive has no rival, so it needs no read-modify-write.
    let is_last = node.arrived.load(Acquire) == last || node.arrived.fetch_add(1, AcqRel) == last;
    if is_last {
        node.arrived.store(0, Relaxed);
    }
    is_last
}

impl Flow<'_> {
    /// Ends a task whose edges are strong.
    #[inline(always)]
    pub(super) fn complete<const GUARDED: bool>(&mut self, task: TaskIndex) -> Next {
        if GUARDED {
            self.lift_guards(task);
        }
        let edges = self.frame().plan.edges_of(task);
        if edges.end - edges.start > LONGEST_LIST {
            return Next::Do(Action::Edges(edges.start, edges.end));
        }
        self.fire::<GUARDED>(edges)
    }

    #[inline(always)]
    fn fire<const GUARDED: bool>(&mut self, edges: Range<u32>) -> Next {
        let plan = &self.frame().plan;
        let mut first = None;
        for &successor in plan.edge_ends(edges) {
            if arrive::<GUARDED>(plan.node(successor)) && (!GUARDED || self.admit(successor)) {
                self.keep_or_push(&mut first, successor);
            }
        }
        call(first)
    }

    /// Keeps the first ready task for this flow to call, and queues the others.
    #[inline]
    fn keep_or_push(&mut self, kept: &mut Option<TaskIndex>, ready: TaskIndex) {
        match kept {
            None => *kept = Some(ready),
            Some(_) => self.push(Action::Call(ready)),
        }
    }

    /// Queues all but the first short part of a list.
    #[inline]
    fn first_part(&mut self, mut list: Range<u32>, action: fn(u32, u32) -> Action) -> Range<u32> {
        while list.end - list.start > LONGEST_LIST {
            let middle = list.start.midpoint(list.end);
            self.push(action(middle, list.end));
            list.end = middle;
        }
        list
    }

    pub(super) fn fire_many(&mut self, edges: Range<u32>) -> Next {
        let edges = self.first_part(edges, Action::Edges);
        match self.frame().plan.has_control_flow() {
            true => self.fire::<true>(edges),
            false => self.fire::<false>(edges),
        }
    }

    #[inline]
    pub(super) fn start_sources(&mut self, sources: Range<u32>) -> Next {
        let sources = self.first_part(sources, Action::Sources);
        let frame = self.frame();
        let (plan, swept) = (&frame.plan, frame.swept.load(Relaxed));
        let mut earliest = None;
        // Queued from the last, so that one worker calls them in the order of declaration.
        for &source in plan.sources()[sources.start as usize..sources.end as usize]
            .iter()
            .rev()
        {
            if plan.position_of(source) >= swept
                && (!plan.has_control_flow() || self.admit(source))
                && let Some(later) = earliest.replace(source)
            {
                self.push(Action::Call(later));
            }
        }
        call(earliest)
    }

    /// Fires the edges that lead from swept tasks to tasks beyond the cut.
    pub(super) fn fire_swept(&mut self, positions: Range<u32>) -> Next {
        const LONGEST_STRETCH: u32 = 1024;

        let frame = self.frame();
        let (plan, swept) = (&frame.plan, frame.swept.load(Relaxed));
        // The latest tasks come first, since most edges over the cut start there.
        let start = positions
            .end
            .saturating_sub(LONGEST_STRETCH)
            .max(positions.start);
        if start > positions.start {
            self.push(Action::Swept(positions.start, start));
        }
        let mut first = None;
        for position in start..positions.end {
            let edges = plan.edges_of(plan.task_at(position));
            for &successor in plan.edge_ends(edges) {
                if plan.position_of(successor) >= swept && arrive::<false>(plan.node(successor)) {
                    self.keep_or_push(&mut first, successor);
                }
            }
        }
        call(first)
    }

    /// Ends a condition.
    #[inline]
    pub(super) fn choose(&mut self, task: TaskIndex, choice: usize) -> Next {
        self.lift_guards(task);
        match self.frame().plan.successors(task).get(choice) {
            Some(&chosen) if self.admit_chosen(chosen) => self.go_round(Action::Call(chosen)),
            _ => Next::Idle,
        }
    }

    /// Ends a multi-condition.
    pub(super) fn choose_many(&mut self, task: TaskIndex) -> Next {
        self.lift_guards(task);
        let successors = self.frame().plan.successors(task);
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
                self.push(Action::Call(successors[other]));
            }
            self.go_round(Action::Call(successors[first]))
        })
    }

    /// A chosen task runs whatever its strong predecessors have done, and forgets those that have.
    #[inline]
    fn admit_chosen(&self, task: TaskIndex) -> bool {
        let node = self.frame().plan.node(task);
        if node.needed > 1 {
            node.arrived.store(0, Relaxed);
        }
        self.admit(task)
    }

    /// Marks a task ready in a graph with control flow, or fails the run if it is busy.
    #[inline]
    fn admit(&self, task: TaskIndex) -> bool {
        let frame = self.frame();
        let admitted = frame.guards.make_busy(task, self.is_alone());
        if !admitted {
            self.fail(guards::overlap(frame.graph(), task));
        }
        admitted
    }
}

#[inline]
fn call(task: Option<TaskIndex>) -> Next {
    task.map_or(Next::Idle, |task| Next::Do(Action::Call(task)))
}
