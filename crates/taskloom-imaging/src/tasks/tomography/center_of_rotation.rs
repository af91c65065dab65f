//! `center-of-rotation`.

use std::f64::consts::PI;

use taskloom_stream::{Context, Frame, Reductor, TaskResult, TaskType, settings};

settings! {
    /// Finds the axis of each sinogram, within the middle half of the detector, by matching the
    /// first row with the mirrored opposite one. The sinogram passes on with the metadata `center`.
    struct CenterOfRotation: "center-of-rotation" {
        /// The angle between rows in radians, to find the row at 180°. Unset, that is the last.
        angle_step: Option<f64> = None, 1e-9..=PI;
        /// The latest result, in the units of `axis-pos`. The task sets it.
        center: f64 = 0.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::reductor(1, |settings: CenterOfRotation, _| {
        Ok(Finder {
            settings,
            frame: None,
        })
    })
    .confined()
    .shareable()
}

/// The axis about which `opposite` is most like the mirror image of `first`.
fn axis(first: &[f32], opposite: &[f32]) -> TaskResult<f64> {
    let width = first.len();
    // Pixels `i` and `sum - i` mirror each other about `(sum + 1) / 2`.
    let mismatch = |sum: usize| {
        let overlap = sum.saturating_sub(width - 1)..sum.min(width - 1) + 1;
        let (difference, energy) = overlap.fold((0.0, 0.0), |(difference, energy), i| {
            let (a, b) = (f64::from(first[i]), f64::from(opposite[sum - i]));
            (difference + (a - b).powi(2), energy + a * a + b * b)
        });
        // Relative to the signal, so that two empty margins are no match.
        difference / energy
    };
    let sums = width / 2..width + width / 2 - 1;
    let (best, least) = (sums.map(|sum| (sum, mismatch(sum))))
        .filter(|(_, mismatch)| mismatch.is_finite())
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .ok_or("the rows are empty, too short or not finite")?;
    let (before, after) = (mismatch(best - 1), mismatch(best + 1));
    let vertex = 0.5 * (before - after) / (before - 2.0 * least + after);
    Ok((best as f64 + 1.0 + if vertex.abs() <= 0.5 { vertex } else { 0.0 }) / 2.0)
}

struct Finder {
    settings: CenterOfRotation,
    frame: Option<Frame>,
}

impl Reductor for Finder {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let mut frame = inputs[0].clone();
        let [width, height] = super::real_plane(&frame)?;
        let row = self
            .settings
            .angle_step
            .map_or(height, |step| (PI / step).round() as usize)
            .min(height - 1);
        let center = axis(
            &frame.data()[..width],
            &frame.data()[row * width..][..width],
        )?;
        cx.publish("center", center)?;
        frame.set_metadata("center", center);
        self.frame = Some(frame);
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.frame.take())
    }
}
