//! `median-filter`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, real, size};

settings! {
    /// Replaces each pixel with the median of those around it. Pixels beyond the border repeat it.
    struct MedianFilter: "median-filter" {
        /// The side of the window, an odd number.
        size: i32 = 3, 1..=255;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |filter: MedianFilter, _| match filter.size % 2 {
        1 => Ok(filter),
        _ => Err(format!("`size` must be odd, not {}", filter.size).into()),
    })
}

impl Processor for MedianFilter {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let reach = self.size as isize / 2;
        let mut window = Vec::new();
        map_rows(
            &inputs[0],
            size(real(&inputs[0])?),
            cx,
            |plane, y, output| {
                for (x, output) in (0..).zip(output) {
                    window.clear();
                    for y in y as isize - reach..=y as isize + reach {
                        window.extend((x - reach..=x + reach).map(|x| plane.clamped(x, y)));
                    }
                    let middle = window.len() / 2;
                    *output = *window.select_nth_unstable_by(middle, f32::total_cmp).1;
                }
            },
        )
    }
}
