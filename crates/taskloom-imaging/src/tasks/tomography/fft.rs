//! `fft`.

use rustfft::FftDirection;
use taskloom_stream::{Context, Frame, Layout, Processor, Shape, TaskResult, TaskType, settings};

use super::fourier::{Transform, spectrum_sides};
use crate::tasks::MAX;

settings! {
    /// Computes the complex spectrum of each row, plane or volume.
    struct Fft: "fft" {
        /// How many axes to transform.
        dimensions: usize = 1, 1..=3;
        /// Pads those axes with zeros to a power of two.
        auto_zeropadding: bool = true;
        /// The width to pad to, if above 1.
        size_x: usize = 1, 0..=MAX;
        /// The height to pad to, if above 1.
        size_y: usize = 1, 0..=MAX;
        /// The depth to pad to, if above 1.
        size_z: usize = 1, 0..=MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |settings: Fft, _| {
        Ok(Forward {
            settings,
            transform: Transform::new(FftDirection::Forward),
        })
    })
}

impl Fft {
    fn padded(&self, mut sides: [usize; 3]) -> TaskResult<[usize; 3]> {
        let wanted = [(self.size_x, 'x'), (self.size_y, 'y'), (self.size_z, 'z')];
        for (side, (size, axis)) in sides.iter_mut().zip(wanted).take(self.dimensions) {
            *side = match size {
                0 | 1 if self.auto_zeropadding => side.next_power_of_two(),
                0 | 1 => *side,
                _ if size >= *side => size,
                _ => {
                    return Err(
                        format!("size-{axis}={size} is less than the frame's {side}").into(),
                    );
                }
            };
        }
        Ok(sides)
    }
}

struct Forward {
    settings: Fft,
    transform: Transform,
}

impl Processor for Forward {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let (input, shape) = (&inputs[0], inputs[0].shape());
        let is_complex = input.layout() == Layout::Complex;
        let sides = self.settings.padded(if is_complex {
            spectrum_sides(input)?
        } else {
            shape.sides()
        })?;
        let [width, height, depth] = sides;
        let mut output = cx.frame(match depth {
            1 => shape.with_plane(2 * width, height),
            _ => Shape::volume(2 * width, height, depth),
        })?;
        output.fill(0.0);
        for (index, values) in input.data().chunks(shape.width()).enumerate() {
            let row = &mut output
                [(index / shape.height() * height + index % shape.height()) * 2 * width..];
            if is_complex {
                row[..values.len()].copy_from_slice(values);
            } else {
                row.as_chunks_mut()
                    .0
                    .iter_mut()
                    .zip(values)
                    .for_each(|(pair, &value)| *pair = [value, 0.0]);
            }
        }
        self.transform
            .apply(&mut output, &sides[..self.settings.dimensions]);
        Ok(Frame::from(output).with_layout(Layout::Complex))
    }
}
