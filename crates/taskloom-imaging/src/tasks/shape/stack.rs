//! `stack`.

use taskloom_stream::{Context, Frame, Reductor, Shape, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Stacks frames into volumes. Those left over at the end make a thinner one.
    struct Stack: "stack" {
        /// How many frames make a volume.
        number: usize = 1, 1..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: Stack, _| {
        Ok(Pile {
            number: settings.number,
            frames: Vec::new(),
        })
    })
    .confined()
}

struct Pile {
    number: usize,
    frames: Vec<Frame>,
}

impl Reductor for Pile {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.frames.push(inputs[0].clone());
        self.frames[0].shape().check_same(inputs[0].shape())
    }

    fn finish(&mut self, _: &Context) -> TaskResult {
        self.number = 1;
        Ok(())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        if self.frames.len() < self.number {
            return Ok(None);
        }
        let ([width, height, depth], layout) =
            (self.frames[0].shape().sides(), self.frames[0].layout());
        let mut volume = cx.frame(Shape::volume(width, height, depth * self.frames.len()))?;
        for (part, frame) in volume
            .chunks_mut(width * height * depth)
            .zip(self.frames.drain(..))
        {
            part.copy_from_slice(frame.data());
        }
        Ok(Some(Frame::from(volume).with_layout(layout)))
    }
}
