//! `filter-stripes`.

use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, settings};

use super::fourier::{distance, spectrum_sides};

settings! {
    /// Removes vertical stripes, given two-dimensional spectra: it multiplies the row of zero
    /// vertical frequency by a Gaussian.
    struct FilterStripes: "filter-stripes" {
        /// The Gaussian's standard deviation in bins. Larger values spare wider stripes.
        sigma: f64 = 1e-7, 0.0..=f64::MAX;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |filter: FilterStripes, _| Ok(filter))
}

impl Processor for FilterStripes {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let [width, height, _] = spectrum_sides(&inputs[0])?;
        let mut output = cx.frame_like(&inputs[0])?;
        output.copy_from_slice(inputs[0].data());
        for plane in output.chunks_mut(2 * width * height) {
            for bin in 1..width {
                let weight =
                    (-0.5 * (distance(bin, width) as f64 / self.sigma).powi(2)).exp() as f32;
                plane[2 * bin..][..2]
                    .iter_mut()
                    .for_each(|value| *value *= weight);
            }
        }
        Ok(output.into())
    }
}
