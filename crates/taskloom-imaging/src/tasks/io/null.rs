//! `null`.

use taskloom_stream::{Context, Frame, Sink, TaskResult, TaskType, settings};

settings! {
    /// Discards frames.
    struct Null: "null" {
        /// No effect: frames always reach the host.
        download: bool = false;
        /// No effect: frames always arrive finished.
        finish: bool = false;
        /// No effect: trace the run for times.
        durations: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::sink(1, |null: Null, _| Ok(null))
        .confined()
        .shareable()
}

impl Sink for Null {
    fn consume(&mut self, _: &[Frame], _: &Context) -> TaskResult {
        Ok(())
    }
}
