//! `transpose`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, pixel_len, size};

settings! {
    /// Swaps rows and columns.
    struct Transpose: "transpose" {}
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |transpose: Transpose, _| Ok(transpose))
}

impl Processor for Transpose {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let ([width, height], pixel) = (size(&inputs[0]), pixel_len(&inputs[0])?);
        map_rows(
            &inputs[0],
            [height * pixel, width / pixel],
            cx,
            |plane, y, output| {
                for (x, output) in output.chunks_mut(pixel).enumerate() {
                    output
                        .iter_mut()
                        .zip(&plane.row(x)[y * pixel..])
                        .for_each(|(output, value)| *output = *value);
                }
            },
        )
    }
}
