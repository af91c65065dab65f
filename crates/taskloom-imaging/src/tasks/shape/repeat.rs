//! `loop`.

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Repeats each frame, without copying it.
    struct Loop: "loop" {
        /// How many times to give each frame.
        number: usize = 1, 1..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Loop, _| {
        Ok(Repeater {
            number: settings.number,
            copies: None,
        })
    })
    .confined()
}

struct Repeater {
    number: usize,
    copies: Option<std::iter::RepeatN<Frame>>,
}

impl Reductor for Repeater {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.copies = Some(std::iter::repeat_n(inputs[0].clone(), self.number));
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.copies.as_mut().and_then(Iterator::next))
    }
}
