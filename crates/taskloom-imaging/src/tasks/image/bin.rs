//! `bin`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, real, size};
use crate::tasks::MAX;

settings! {
    /// Sums squares of pixels. Rows and columns that fill no square are dropped.
    struct Bin: "bin" {
        /// The side of a square.
        size: usize = 2, 1..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |bin: Bin, _| Ok(bin))
}

impl Processor for Bin {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let input = real(&inputs[0])?;
        map_rows(
            input,
            size(input).map(|side| side / self.size),
            cx,
            |plane, y, output| {
                output.fill(0.0);
                for y in y * self.size..(y + 1) * self.size {
                    for (sum, run) in output.iter_mut().zip(plane.row(y).chunks(self.size)) {
                        *sum += run.iter().sum::<f32>();
                    }
                }
            },
        )
    }
}
