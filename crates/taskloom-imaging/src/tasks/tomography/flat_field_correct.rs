//! `flat-field-correct`.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2};

use taskloom_device::{Device, args};
use taskloom_stream::{Context, DeviceUse, Frame, Processor, TaskResult, TaskType, settings};

use crate::tasks::device::launch;

settings! {
    /// Computes (projection − dark) / (flat − dark) from its three inputs: projections, darks and
    /// flats.
    struct FlatFieldCorrect: "flat-field-correct" {
        /// Takes the negative logarithm of the result.
        absorption_correct: bool = false;
        /// Replaces results that are not finite with 0.
        fix_nan_and_inf: bool = false;
        /// Takes input 0 as sinograms, to whose every row the first row of dark and flat applies.
        sinogram_input: bool = false;
        /// A factor for the darks.
        dark_scale: f32 = 1.0;
        /// A factor for the flats.
        flat_scale: f32 = 1.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(3, |correct: FlatFieldCorrect, _| Ok(correct))
        .with_device(DeviceUse::Optional)
}

/// Replaces each value with −ln of it. `f32::ln` is a call that the compiler cannot vectorise, so it
/// only gets the pieces that have a special case.
fn negate_logarithms(values: &mut [f32]) {
    let is_ordinary = |value: &f32| (*value >= f32::MIN_POSITIVE) & (*value <= f32::MAX);
    for values in values.chunks_mut(64) {
        if !values
            .iter()
            .fold(true, |all, value| all & is_ordinary(value))
        {
            values.iter_mut().for_each(|value| *value = -value.ln());
            continue;
        }
        for value in values {
            // value = m · 2^exponent with √½ ≤ m < √2, and ln m = 2 artanh((m − 1) / (m + 1)).
            let bits = value.to_bits().cast_signed();
            let exponent = (bits - FRAC_1_SQRT_2.to_bits().cast_signed()) >> 23;
            let m = f32::from_bits((bits - (exponent << 23)).cast_unsigned());
            let s = (1.0 - m) / (1.0 + m);
            let t = s * s;
            let series =
                2.0 + t * (2.0 / 3.0 + t * (2.0 / 5.0 + t * (2.0 / 7.0 + t * (2.0 / 9.0))));
            *value = s * series - exponent as f32 * LN_2;
        }
    }
}

impl FlatFieldCorrect {
    /// After how many values the dark and the flat repeat. Both hold at least that many.
    fn period(&self, [image, dark, flat]: &[Frame; 3]) -> TaskResult<usize> {
        let shape = image.shape();
        for other in [dark.shape(), flat.shape()] {
            if !(self.sinogram_input && other.width() == shape.width()) {
                shape.check_same(other)?;
            }
        }
        if self.sinogram_input {
            Ok(shape.width())
        } else {
            shape.values()
        }
    }

    fn correct(&self, output: &mut [f32], image: &[f32], dark: &[f32], flat: &[f32]) {
        for (output, (image, (dark, flat))) in output
            .iter_mut()
            .zip(image.iter().zip(dark.iter().zip(flat)))
        {
            let dark = dark * self.dark_scale;
            *output = (image - dark) / (flat * self.flat_scale - dark);
        }
        if self.absorption_correct {
            negate_logarithms(output);
        }
        if self.fix_nan_and_inf {
            output
                .iter_mut()
                .for_each(|value| *value = if value.is_finite() { *value } else { 0.0 });
        }
    }

    #[allow(unsafe_code)]
    fn on_device(&self, device: Device, inputs: &[Frame; 3], cx: &Context) -> TaskResult<Frame> {
        let (shape, period) = (inputs[0].shape(), self.period(inputs)?);
        let kernel = device
            .compile(include_str!("flat_field_correct.cl"))?
            .kernel("correct")?;
        let [image, dark, flat] = inputs.each_ref().map(|frame| frame.on_device(device));
        let (image, dark, flat) = (image?, dark?, flat?);
        let output = device.buffer::<f32>(image.len());
        let flags = [self.absorption_correct, self.fix_nan_and_inf].map(u32::from);
        let args = args![
            image.read(),
            dark.read(),
            flat.read(),
            output.write(),
            self.dark_scale,
            self.flat_scale,
            flags[0],
            flags[1]
        ];
        // SAFETY: the work items cover the image and the output once, and `period` values of the rest.
        unsafe { launch(device, &kernel, [period, image.len() / period], args) }?;
        cx.device_frame(shape, output)
    }
}

impl Processor for FlatFieldCorrect {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        /// Few enough values to stay in the cache between the passes.
        const PIECE: usize = 2048;
        let inputs: &[Frame; 3] = inputs.try_into()?;
        if let Some(device) = cx.device() {
            return self.on_device(device, inputs, cx);
        }
        let period = self.period(inputs)?;
        let [image, dark, flat] = inputs.each_ref().map(Frame::data);
        let mut output = cx.frame(inputs[0].shape())?;
        for (output, image) in output.chunks_mut(period).zip(image.chunks(period)) {
            for (start, output) in (0..).step_by(PIECE).zip(output.chunks_mut(PIECE)) {
                self.correct(output, &image[start..], &dark[start..], &flat[start..]);
            }
        }
        Ok(output.into())
    }
}
