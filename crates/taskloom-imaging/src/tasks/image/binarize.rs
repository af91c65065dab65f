//! `binarize`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

settings! {
    /// Turns values below a threshold into 0, and all others into 1.
    struct Binarize: "binarize" {
        /// The least value that becomes 1.
        threshold: f32 = 1.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |binarize: Binarize, _| Ok(binarize))
}

impl Processor for Binarize {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        cx.map(
            &inputs[0],
            |value| if value < self.threshold { 0.0 } else { 1.0 },
        )
    }
}
