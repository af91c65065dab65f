//! `subtract`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

settings! {
    /// Subtracts input 1 from input 0.
    struct Subtract: "subtract" {}
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(2, |subtract: Subtract, _| Ok(subtract))
}

impl Processor for Subtract {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        inputs[0].shape().check_same(inputs[1].shape())?;
        let mut output = cx.frame_like(&inputs[0])?;
        for (output, (a, b)) in output
            .iter_mut()
            .zip(inputs[0].data().iter().zip(inputs[1].data()))
        {
            *output = a - b;
        }
        Ok(output.into())
    }
}
