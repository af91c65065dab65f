//! What a body can ask of the executor while it runs.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::{Action, Frame, Run};
use crate::Task;
use crate::executor::pool::{Job, Pool, Worker};
use crate::graph::Step;
use crate::observe::Mark;
use crate::sync::Ordering::Relaxed;

/// The surroundings of one call of a task's body.
pub(crate) struct Turn<'a> {
    pub(super) worker: &'a Worker<'a>,
    pub(super) frame: &'a Frame,
}

impl<'a> Turn<'a> {
    #[inline]
    pub(crate) fn pool(&self) -> &'a Pool {
        self.worker.pool()
    }

    #[inline]
    pub(crate) fn run(&self) -> &'a Run {
        self.frame.run()
    }

    pub(crate) fn worker_index(&self) -> usize {
        self.worker.index()
    }

    /// The step of a multi-condition that has made these choices.
    pub(crate) fn choose(&self, choices: impl IntoIterator<Item = usize>) -> Step {
        self.worker.with_scratch(|list| {
            list.clear();
            list.extend(choices);
        });
        Step::ChooseMany
    }

    /// The rank of the innermost shared graph that this task is in.
    pub(crate) fn enclosing_shared_rank(&self) -> Option<u64> {
        self.frame
            .lineage()
            .find_map(|frame| frame.graph().shared_rank())
    }

    /// Makes a task ready, in a graph whose plan expects that.
    #[track_caller]
    pub(crate) fn schedule(&self, task: Task) {
        let frame = self.frame;
        let task = frame.graph().tasks.index_of(task);
        if frame.admit_chosen(task, false, self.pool()) {
            self.pool().note(Mark::Schedule(task));
            frame.tokens.fetch_add(1, Relaxed);
            // SAFETY: the job has the token that was just drawn.
            let job =
                unsafe { Job::new(NonNull::from(frame).cast(), Action::Call(task).encode().0) };
            // Not through `self.worker`, which may have lent its seat further up the stack.
            self.pool().submit(job, frame.priority_of(task));
        }
    }
}
