//! `flatten`.

use taskloom_stream::{Context, Frame, Processor, Shape, TaskResult, TaskType, choices, settings};

choices! {
    enum Mode {
        Median = "median",
        Min = "min",
        Max = "max",
        Sum = "sum",
    }
}

settings! {
    /// Reduces each volume to one plane.
    struct Flatten: "flatten" {
        /// What to take of each pixel's values.
        mode: Mode = Mode::Median;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |flatten: Flatten, _| Ok(flatten))
}

fn median(values: &mut [f32]) -> f32 {
    let count = values.len();
    let (below, &mut upper, _) = values.select_nth_unstable_by(count / 2, f32::total_cmp);
    match below.iter().copied().max_by(f32::total_cmp) {
        Some(lower) if count.is_multiple_of(2) => lower.midpoint(upper),
        _ => upper,
    }
}

impl Processor for Flatten {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height, depth] = inputs[0].shape().sides();
        let mut plane = cx.frame(Shape::plane(width, height))?;
        let mut column = Vec::with_capacity(depth);
        for (index, output) in plane.iter_mut().enumerate() {
            let values = inputs[0].data()[index..]
                .iter()
                .step_by(width * height)
                .copied();
            *output = match self.mode {
                Mode::Min => values.fold(f32::NAN, f32::min),
                Mode::Max => values.fold(f32::NAN, f32::max),
                Mode::Sum => values.map(f64::from).sum::<f64>() as f32,
                Mode::Median => {
                    column.clear();
                    column.extend(values);
                    median(&mut column)
                }
            };
        }
        Ok(Frame::from(plane).with_layout(inputs[0].layout()))
    }
}
