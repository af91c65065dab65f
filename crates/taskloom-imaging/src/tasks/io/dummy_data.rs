//! `dummy-data`.

use taskloom_stream::{Context, Frame, Generator, Shape, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Gives frames of one value.
    struct DummyData: "dummy-data" {
        /// The frames' width.
        width: usize = 1, 1..=MAX;
        /// Their height.
        height: usize = 1, 1..=MAX;
        /// Their depth. Above 1 they are volumes.
        depth: usize = 1, 1..=MAX;
        /// How many frames to give.
        number: u32 = 1;
        /// The value of every pixel.
        init: f32 = 0.0;
        /// Gives each frame its index as the metadata `meta`.
        metadata: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::generator(|settings: DummyData, cx| {
        let mut frame = cx.frame(match settings.depth {
            1 => Shape::plane(settings.width, settings.height),
            depth => Shape::volume(settings.width, settings.height, depth),
        })?;
        frame.fill(settings.init);
        Ok(Constant {
            frame: frame.into(),
            indices: 0..settings.number,
            numbered: settings.metadata,
        })
    })
    .confined()
    .shareable()
}

struct Constant {
    frame: Frame,
    indices: std::ops::Range<u32>,
    numbered: bool,
}

impl Generator for Constant {
    fn generate(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.indices.next().map(|index| {
            let mut frame = self.frame.clone();
            if self.numbered {
                frame.set_metadata("meta", index);
            }
            frame
        }))
    }
}
