//! `buffer`.

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Keeps the whole stream in memory, and gives it once it has ended.
    struct Buffer: "buffer" {
        /// No effect: the buffer grows as needed.
        number: u32 = 4;
        /// How many times to give each frame.
        dup_count: usize = 1, 1..=MAX;
        /// Repeats the whole stream, instead of each frame in its place.
        r#loop: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Buffer, _| {
        Ok(Store {
            settings,
            frames: Vec::new(),
            turns: 0..0,
        })
    })
    .confined()
}

struct Store {
    settings: Buffer,
    frames: Vec<Frame>,
    turns: std::ops::Range<usize>,
}

impl Reductor for Store {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.frames.push(inputs[0].clone());
        Ok(())
    }

    fn finish(&mut self, _: &Context) -> TaskResult {
        self.turns = 0..self.frames.len().saturating_mul(self.settings.dup_count);
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        let index = |turn| {
            if self.settings.r#loop {
                turn % self.frames.len()
            } else {
                turn / self.settings.dup_count
            }
        };
        Ok(self
            .turns
            .next()
            .map(index)
            .map(|index: usize| self.frames[index].clone()))
    }
}
