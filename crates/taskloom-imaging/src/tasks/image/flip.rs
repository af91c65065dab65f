//! `flip`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, choices, settings};

use super::plane::{map_rows, pixel_len, size};

choices! {
    enum Direction {
        Horizontal = "horizontal" / 0,
        Vertical = "vertical" / 1,
    }
}

settings! {
    /// Mirrors each frame.
    struct Flip: "flip" {
        /// `horizontal` swaps left and right.
        direction: Direction = Direction::Horizontal;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |flip: Flip, _| Ok(flip))
}

impl Processor for Flip {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let is_complex = pixel_len(&inputs[0])? == 2;
        map_rows(
            &inputs[0],
            size(&inputs[0]),
            cx,
            |plane, y, output| match self.direction {
                Direction::Vertical => output.copy_from_slice(plane.row(plane.height - 1 - y)),
                Direction::Horizontal => {
                    output.copy_from_slice(plane.row(y));
                    if is_complex {
                        output.as_chunks_mut::<2>().0.reverse()
                    } else {
                        output.reverse()
                    }
                }
            },
        )
    }
}
