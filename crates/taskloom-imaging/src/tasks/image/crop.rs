//! `crop`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, size};
use crate::tasks::MAX;

settings! {
    /// Cuts a rectangle out of each frame, as far as it lies inside.
    struct Crop: "crop" {
        /// The first column.
        x: usize = 0, 0..=MAX;
        /// The first row.
        y: usize = 0, 0..=MAX;
        /// How many columns.
        width: usize = MAX, 1..=MAX;
        /// How many rows.
        height: usize = MAX, 1..=MAX;
        /// Centres the rectangle, instead of placing it at `x` and `y`.
        from_center: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |crop: Crop, _| Ok(crop))
}

impl Processor for Crop {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height] = size(&inputs[0]);
        let (x, y) = if self.from_center {
            (
                (width / 2).saturating_sub(self.width / 2),
                (height / 2).saturating_sub(self.height / 2),
            )
        } else {
            (self.x, self.y)
        };
        if x >= width || y >= height {
            return Err(format!(
                "x={x} y={y} lies outside the frame of {}",
                inputs[0].shape()
            )
            .into());
        }
        let size = [self.width.min(width - x), self.height.min(height - y)];
        map_rows(&inputs[0], size, cx, |plane, row, output| {
            output.copy_from_slice(&plane.row(y + row)[x..][..size[0]])
        })
    }
}
