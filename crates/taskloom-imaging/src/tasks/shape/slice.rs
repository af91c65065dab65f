//! `slice`.

use taskloom_stream::{Context, Frame, Reductor, Shape, TaskResult, TaskType, settings};

settings! {
    /// Gives the planes of each volume one by one.
    struct Slice: "slice" {}
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |_: Slice, _| {
        Ok(Planes {
            volume: None,
            next: 0,
        })
    })
    .confined()
}

struct Planes {
    volume: Option<Frame>,
    next: usize,
}

impl Reductor for Planes {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        *self = Self {
            volume: Some(inputs[0].clone()),
            next: 0,
        };
        Ok(())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        self.volume
            .take_if(|volume| self.next == volume.shape().depth());
        let Some(volume) = &self.volume else {
            return Ok(None);
        };
        let [width, height, _] = volume.shape().sides();
        let mut plane = cx.frame(Shape::plane(width, height))?;
        plane.copy_from_slice(&volume.data()[self.next * width * height..][..width * height]);
        self.next += 1;
        Ok(Some(Frame::from(plane).with_layout(volume.layout())))
    }
}
