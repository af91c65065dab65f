//! `blur`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::plane::{map_rows, real, size};

settings! {
    /// Blurs with a Gaussian. Pixels beyond the border repeat it.
    struct Blur: "blur" {
        /// The side of the window. An even one grows by 1.
        size: usize = 5, 1..=1001;
        /// The standard deviation, in pixels.
        sigma: f64 = 1.0, 0.001..=1000.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |blur: Blur, _| {
        let reach = blur.size as isize / 2;
        let bell = |offset: isize| (-0.5 * (offset as f64 / blur.sigma).powi(2)).exp();
        let total: f64 = (-reach..=reach).map(bell).sum();
        Ok(Window(
            (-reach..=reach)
                .map(|offset| (bell(offset) / total) as f32)
                .collect(),
        ))
    })
}

struct Window(Vec<f32>);

fn add_scaled(sums: &mut [f32], values: &[f32], weight: f32) {
    sums.iter_mut()
        .zip(values)
        .for_each(|(sum, value)| *sum += weight * value);
}

impl Processor for Window {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height] = size(real(&inputs[0])?);
        let reach = self.0.len() / 2;
        // One row blurred down the columns, with its ends repeated.
        let mut line = vec![0.0; width + 2 * reach];
        map_rows(&inputs[0], [width, height], cx, |plane, y, output| {
            line.fill(0.0);
            for (tap, &weight) in self.0.iter().enumerate() {
                add_scaled(
                    &mut line[reach..],
                    plane.row((y + tap).saturating_sub(reach).min(height - 1)),
                    weight,
                );
            }
            let (first, last) = (line[reach], line[reach + width - 1]);
            line[..reach].fill(first);
            line[reach + width..].fill(last);
            output.fill(0.0);
            for (tap, &weight) in self.0.iter().enumerate() {
                add_scaled(output, &line[tap..], weight);
            }
        })
    }
}
