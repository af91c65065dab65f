//! `filter`.

use std::f64::consts::PI;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, choices, settings};

use super::fourier::{Weights, distance, multiply};

choices! {
    enum Kind {
        Ramp = "ramp" / 0,
        RampFromReal = "ramp-fromreal" / 1,
        Butterworth = "butterworth" / 2,
        FarisByer = "faris-byer" / 3,
        Hamming = "hamming" / 4,
        Bh3 = "bh3" / 5,
    }
}

settings! {
    /// Weights the spectrum of each row for backprojection.
    struct Filter: "filter" {
        /// `ramp-fromreal` is the transform of the ramp's real-space kernel, which avoids the offset
        /// of `ramp`. `butterworth`, `hamming` and `bh3` also damp high frequencies.
        filter: Kind = Kind::RampFromReal;
        /// Where `butterworth` and `hamming` cut off, in cycles per pixel.
        cutoff: f64 = 0.5, 1e-6..=1.0;
        /// The order of `butterworth`.
        order: f64 = 4.0, 1.0..=32.0;
        /// The τ of `faris-byer`.
        tau: f64 = 0.1;
        /// The θ of `faris-byer`.
        theta: f64 = 1.0;
        /// A factor for every weight.
        scale: f64 = 1.0;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |settings: Filter, _| {
        Ok(RowFilter {
            settings,
            weights: Weights::default(),
        })
    })
}

/// The spectrum of the kernel that is 1/4 at 0 and −1/(πk)² at odd k.
fn ramp_from_real(len: usize) -> Vec<Complex64> {
    let tap = |bin| match distance(bin, len) {
        0 => 0.25,
        k if k % 2 == 1 => -(PI * k as f64).powi(-2),
        _ => 0.0,
    };
    let mut kernel: Vec<_> = (0..len).map(|bin| tap(bin).into()).collect();
    FftPlanner::new().plan_fft_forward(len).process(&mut kernel);
    kernel
}

impl Filter {
    /// The weights of the real and the imaginary part of each of `len` bins.
    fn weights(&self, len: usize) -> Vec<f32> {
        let exact = ramp_from_real(len);
        let weigh = |bin: usize| {
            let k = distance(bin, len);
            let f = k as f64 / len as f64;
            // The mean of the ramp over the first bin.
            let ramp = if k == 0 { 0.25 / len as f64 } else { f };
            let weight = match self.filter {
                Kind::RampFromReal => exact[bin].re,
                Kind::Ramp => ramp,
                Kind::Butterworth => f / (1.0 + (f / self.cutoff).powf(2.0 * self.order)),
                Kind::Hamming if f >= self.cutoff => 0.0,
                Kind::Hamming => f * (0.54 + 0.46 * (PI * f / self.cutoff).cos()),
                Kind::Bh3 => ramp * (0.42 + 0.5 * (PI * f).cos() + 0.08 * (2.0 * PI * f).cos()),
                Kind::FarisByer => return [0.0, self.faris_byer(k, len)],
            };
            [weight; 2]
        };
        (0..len)
            .flat_map(weigh)
            .map(|weight| (weight * self.scale) as f32)
            .collect()
    }

    /// The weights that UFO applies under this name, to imaginary parts only.
    fn faris_byer(&self, k: usize, len: usize) -> f64 {
        let weight = match (len / 2).saturating_sub(k) {
            0 => 0.0,
            1 => 1.0 / (2 * k + 1) as f64,
            _ => -0.5 * self.theta.sin() / ((2 * k + 3) as f64).powi(2),
        };
        weight / (PI * PI * self.tau)
    }
}

struct RowFilter {
    settings: Filter,
    weights: Weights,
}

impl Processor for RowFilter {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let weights = self
            .weights
            .get(&inputs[0], cx, |[len, ..]| self.settings.weights(len))?;
        multiply(&inputs[0], &weights, cx)
    }
}
