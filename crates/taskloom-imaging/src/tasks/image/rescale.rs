//! `rescale`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, choices, settings};

use super::plane::{map_rows, real, size};
use crate::tasks::MAX;

choices! {
    enum Interpolation {
        Nearest = "nearest" / 0x1140,
        Linear = "linear" / 0x1141,
    }
}

settings! {
    /// Resamples each frame to another size.
    struct Rescale: "rescale" {
        /// The factor for both sides.
        factor: f64 = 2.0, 1e-6..=1e6;
        /// The factor for the width, in place of `factor`.
        x_factor: Option<f64> = None, 1e-6..=1e6;
        /// The factor for the height, in place of `factor`.
        y_factor: Option<f64> = None, 1e-6..=1e6;
        /// The new width, in place of a factor; 0 for none.
        width: usize = 0, 0..=MAX;
        /// The new height, in place of a factor; 0 for none.
        height: usize = 0, 0..=MAX;
        /// How to sample between pixels.
        interpolation: Interpolation = Interpolation::Linear;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |rescale: Rescale, _| Ok(rescale))
}

impl Rescale {
    /// The new length of a side, and its factor.
    fn side(&self, old: usize, fixed: usize, factor: Option<f64>) -> (usize, f64) {
        let factor = factor.unwrap_or(self.factor);
        match fixed {
            // The margin keeps 100 * 0.29 from becoming 28.
            0 => ((old as f64 * factor + 1e-6) as usize, factor),
            _ => (fixed, fixed as f64 / old as f64),
        }
    }
}

impl Processor for Rescale {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height] = size(real(&inputs[0])?);
        let (width, x_factor) = self.side(width, self.width, self.x_factor);
        let (height, y_factor) = self.side(height, self.height, self.y_factor);
        let centre = |index: usize, factor: f64| (index as f64 + 0.5) / factor;
        let split = |centre: f64| {
            (
                (centre - 0.5).floor() as isize,
                (centre - 0.5).rem_euclid(1.0) as f32,
            )
        };
        map_rows(&inputs[0], [width, height], cx, |plane, y, output| {
            let y = centre(y, y_factor);
            for (x, output) in output.iter_mut().enumerate() {
                let x = centre(x, x_factor);
                *output = match self.interpolation {
                    Interpolation::Nearest => plane.clamped(x as isize, y as isize),
                    Interpolation::Linear => {
                        let ((x, right), (y, down)) = (split(x), split(y));
                        let along = |y| {
                            (1.0 - right) * plane.clamped(x, y) + right * plane.clamped(x + 1, y)
                        };
                        (1.0 - down) * along(y) + down * along(y + 1)
                    }
                };
            }
        })
    }
}
