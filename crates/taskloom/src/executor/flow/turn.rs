//! What a body can ask of the executor while it runs.

use crate::executor::pool::Worker;
use crate::graph::Step;

/// One call of a task's body.
pub(crate) struct Turn<'a> {
    pub(super) worker: &'a Worker<'a>,
}

impl Turn<'_> {
    /// The step of a multi-condition that has made these choices.
    pub(crate) fn choose(&self, choices: impl IntoIterator<Item = usize>) -> Step {
        self.worker.with_scratch(|list| {
            list.clear();
            list.extend(choices);
        });
        Step::ChooseMany
    }
}
