//! `ifft`.

use rustfft::FftDirection;
use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::fourier::{Transform, spectrum_sides};

settings! {
    /// Undoes `fft`, and keeps the real part.
    struct Ifft: "ifft" {
        /// How many axes to transform.
        dimensions: usize = 1, 1..=3;
        /// How many columns to keep, if above 0.
        crop_width: i32 = -1, -1..=i32::MAX;
        /// How many rows to keep, if above 0.
        crop_height: i32 = -1, -1..=i32::MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |settings: Ifft, _| {
        Ok(Inverse {
            settings,
            transform: Transform::new(FftDirection::Inverse),
        })
    })
}

fn cropped(name: &str, crop: i32, side: usize) -> TaskResult<usize> {
    match crop {
        ..=0 => Ok(side),
        _ if crop as usize <= side => Ok(crop as usize),
        _ => Err(format!("{name}={crop} is more than the spectrum's {side}").into()),
    }
}

struct Inverse {
    settings: Ifft,
    transform: Transform,
}

impl Processor for Inverse {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let sides = spectrum_sides(&inputs[0])?;
        let width = cropped("crop-width", self.settings.crop_width, sides[0])?;
        let height = cropped("crop-height", self.settings.crop_height, sides[1])?;
        let axes = &sides[..self.settings.dimensions];
        let mut work = cx.frame_like(&inputs[0])?;
        work.copy_from_slice(inputs[0].data());
        self.transform.apply(&mut work, axes);

        let scale = 1.0 / axes.iter().product::<usize>() as f32;
        let mut output = cx.frame(inputs[0].shape().with_plane(width, height))?;
        let rows = work
            .chunks(2 * sides[0] * sides[1])
            .flat_map(|plane| plane.chunks(2 * sides[0]).take(height));
        for (output, row) in output.chunks_mut(width).zip(rows) {
            output
                .iter_mut()
                .zip(row.as_chunks().0)
                .for_each(|(output, [real, _])| *output = real * scale);
        }
        Ok(output.into())
    }
}
