//! Counting the edges into a wide join in batches.
//!
//! If thousands of tasks lead to one, all workers would write its counter after every task. So a flow
//! keeps its own count for as long as the task that it calls next leads to that join too. This cannot
//! delay the join, which waits for that task anyway.

#![allow(unsafe_code)]

use std::ops::Range;

use super::tasks::invoke;
use super::{Action, Flow, Next};
use crate::Priority;
use crate::graph::{Body, Step, TaskIndex};
use crate::plan::{Care, Layout, Node};
use crate::sync::Ordering::{AcqRel, Relaxed};

/// The wide join that `edges` lead to, if they lead to nothing else and fire at most once in a pass.
#[inline]
pub(super) fn wide_join(layout: Layout<'_>, care: Care, edges: Range<u32>) -> Option<TaskIndex> {
    match *layout.ends(edges) {
        [join] if layout.node(join).is_wide() && !layout.node(join).needs(care) => Some(join),
        _ => None,
    }
}

/// Counts `edges` as fired, and returns whether they were the last that `node` needs.
fn arrive_together(node: &Node, edges: u32) -> bool {
    let is_last = node.arrived.fetch_add(edges, AcqRel) + edges == node.needed();
    if is_last {
        node.arrived.store(0, Relaxed);
    }
    is_last
}

impl Flow<'_> {
    /// Ends a task whose only edge leads to `join`, and calls the queued ones that are like it.
    #[inline(never)]
    pub(super) fn gather(&mut self, join: TaskIndex) -> Next {
        let (frame, turn) = (self.frame(), self.turn());
        let (layout, bodies) = (frame.plan.layout(), frame.graph().tasks.bodies());
        let is_alike = |&task: &TaskIndex| {
            layout.successors(task) == [join]
                && !frame.needs_care(task)
                && !turn.pool().attention.read().any()
        };
        let mut fired = 1;
        let other = loop {
            let code = self.pop();
            let Some(task) = code.and_then(|code| code.as_call()).filter(is_alike) else {
                break code;
            };
            // SAFETY: the task is ready and needs no care, so this is its one caller.
            match unsafe { invoke(bodies, task, &turn, Body::call) } {
                Step::Done => fired += 1,
                step => {
                    // They cannot be the last, since this task's edge has not fired.
                    arrive_together(layout.node(join), fired);
                    return self.conclude(task, step);
                }
            }
        };
        if !arrive_together(layout.node(join), fired) {
            return other.map_or(Next::Retire, Next::Do);
        }
        if let Some(code) = other {
            self.queue(code.decode(), Priority::Normal);
        }
        Next::from(Action::Call(join))
    }
}
