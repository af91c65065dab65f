//! `clip`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

settings! {
    /// Limits values to a range.
    struct Clip: "clip" {
        /// The least value.
        min: f32 = 0.0;
        /// The greatest value.
        max: f32 = 1.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |clip: Clip, _| {
        if clip.min > clip.max {
            return Err(format!("min={} is above max={}", clip.min, clip.max).into());
        }
        Ok(clip)
    })
}

impl Processor for Clip {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let Self { min, max } = *self;
        cx.map(&inputs[0], move |value| value.clamp(min, max))
    }
}
