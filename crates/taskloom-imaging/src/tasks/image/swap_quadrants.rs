//! `swap-quadrants`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, pixel_len, size};

settings! {
    /// Moves the first pixel to the centre, as for viewing a spectrum.
    struct SwapQuadrants: "swap-quadrants" {}
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |swap: SwapQuadrants, _| Ok(swap))
}

impl Processor for SwapQuadrants {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let ([width, height], pixel) = (size(&inputs[0]), pixel_len(&inputs[0])?);
        map_rows(&inputs[0], [width, height], cx, |plane, y, output| {
            output.copy_from_slice(plane.row((y + height.div_ceil(2)) % height));
            output.rotate_right(width / pixel / 2 * pixel);
        })
    }
}
