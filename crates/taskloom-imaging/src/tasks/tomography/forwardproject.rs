//! `forwardproject`.

use std::f64::consts::PI;

use taskloom_stream::{Context, Frame, Processor, Shape, TaskResult, TaskType, settings};

use crate::tasks::MAX;

settings! {
    /// Turns slices into sinograms, in the geometry of `backproject`. Rays cross the largest circle
    /// about the axis that fits the width.
    struct Forwardproject: "forwardproject" {
        /// How many projections to make.
        number: usize = 256, 1..=MAX;
        /// The angle between them in radians; 0 for π / `number`.
        angle_step: f64 = 0.0;
        /// The position of the axis in pixels from the left edge; negative for the middle.
        axis_pos: f64 = -1.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |project: Forwardproject, _| Ok(project))
}

/// Interpolates between the pixels' centres, with zeros outside.
fn sample(slice: &[f32], width: usize, x: f64, y: f64) -> f64 {
    // Shifted by a whole pixel, so that truncation rounds down wherever a ray can be.
    let (x, y) = (x + 0.5, y + 0.5);
    let (right, below) = (x as usize, y as usize);
    let pixel = |x: usize, y: usize| match (x.checked_sub(1), y.checked_sub(1)) {
        (Some(x), Some(y)) if x < width => slice.get(y * width + x).copied().map_or(0.0, f64::from),
        _ => 0.0,
    };
    let blend = |a: f64, b: f64, share: f64| a + (b - a) * share;
    let along = |y| blend(pixel(right, y), pixel(right + 1, y), x - right as f64);
    blend(along(below), along(below + 1), y - below as f64)
}

impl Processor for Forwardproject {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, _] = super::real_plane(&inputs[0])?;
        let axis = if self.axis_pos < 0.0 {
            width as f64 / 2.0
        } else {
            self.axis_pos
        };
        let step = if self.angle_step == 0.0 {
            PI / self.number as f64
        } else {
            self.angle_step
        };
        let radius = axis.min(width as f64 - axis);
        if radius <= 0.0 {
            return Err(format!("axis-pos={axis} is not inside the width of {width}").into());
        }
        let slice = inputs[0].data();
        let mut sinogram = cx.frame(Shape::plane(width, self.number))?;
        super::for_each_band(&mut sinogram, width, cx, |projection, row| {
            let (sin, cos) = (projection as f64 * step).sin_cos();
            for (column, sum) in row.iter_mut().enumerate() {
                let across = column as f64 + 0.5 - axis;
                let samples = (2.0 * (radius * radius - across * across).max(0.0).sqrt()) as usize;
                let ray = (0..samples).map(|index| {
                    let along = index as f64 - (samples - 1) as f64 / 2.0;
                    sample(
                        slice,
                        width,
                        axis + across * cos - along * sin,
                        axis + across * sin + along * cos,
                    )
                });
                *sum = ray.fold(0.0, |sum, value| sum + value) as f32;
            }
        })?;
        Ok(sinogram.into())
    }
}
