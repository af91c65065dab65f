//! `retrieve-phase`.

use std::f64::consts::{FRAC_PI_2, PI};

use taskloom_stream::{Context, Frame, Processor, Shape, TaskResult, TaskType, choices, settings};

use super::fourier::{Weights, distance, multiply};

/// The wavelength in metres of a photon of 1 keV.
const WAVELENGTH_AT_1_KEV: f64 = 1.239_841_984e-9;

choices! {
    enum Method {
        Tie = "tie" / 0,
        Ctf = "ctf" / 1,
        Qp = "qp" / 3,
    }
}

settings! {
    /// Retrieves the phase from one propagation distance, given two-dimensional spectra.
    struct RetrievePhase: "retrieve-phase" {
        /// The transport-of-intensity equation, the contrast transfer function, or the quasiparticle
        /// variant of that.
        method: Method = Method::Tie;
        /// The energy in keV.
        energy: f64 = 20.0, 1e-6..=f64::MAX;
        /// The propagation distance in metres.
        distance: f64 = 0.945, 0.0..=f64::MAX;
        /// The distance for the horizontal direction, in place of `distance`.
        distance_x: Option<f64> = None, 0.0..=f64::MAX;
        /// The distance for the vertical direction, in place of `distance`.
        distance_y: Option<f64> = None, 0.0..=f64::MAX;
        /// The size of a pixel in metres.
        pixel_size: f64 = 0.75e-6, 1e-15..=f64::MAX;
        /// The decimal logarithm of δ/β.
        regularization_rate: f64 = 2.5;
        /// `qp` drops the frequencies whose transfer is less than this.
        thresholding_rate: f64 = 0.1, 0.0..=f64::MAX;
        /// Drops the frequencies whose phase is at least this many radians.
        frequency_cutoff: Option<f64> = None, 0.0..=f64::MAX;
        /// Gives the weights instead of the weighted spectrum.
        output_filter: bool = false;
    }
}

pub(crate) fn task() -> TaskType {
    TaskType::processor(1, |settings: RetrievePhase, _| {
        Ok(PhaseFilter {
            settings,
            weights: Weights::default(),
        })
    })
}

impl RetrievePhase {
    fn weights(&self, [width, height, _]: [usize; 3]) -> Vec<f32> {
        let per_metre = PI * WAVELENGTH_AT_1_KEV / self.energy / self.pixel_size.powi(2);
        let phase = |bin, len, metres: Option<f64>| {
            per_metre
                * metres.unwrap_or(self.distance)
                * (distance(bin, len) as f64 / len as f64).powi(2)
        };
        let floor = 10f64.powf(-self.regularization_rate);
        let weigh = |index| {
            let phase = phase(index % width, width, self.distance_x)
                + phase(index / width, height, self.distance_y);
            let transfer = floor
                + if self.method == Method::Tie {
                    phase
                } else {
                    phase.sin()
                };
            let is_dropped = match self.method {
                Method::Tie => false,
                Method::Ctf => index == 0 || transfer.abs() < 1e-7,
                Method::Qp => {
                    index == 0 || (phase > FRAC_PI_2 && transfer.abs() < self.thresholding_rate)
                }
            };
            let is_cut = self.frequency_cutoff.is_some_and(|cutoff| phase >= cutoff);
            [if is_dropped || is_cut {
                0.0
            } else {
                (0.5 / transfer) as f32
            }; 2]
        };
        (0..width * height).flat_map(weigh).collect()
    }
}

struct PhaseFilter {
    settings: RetrievePhase,
    weights: Weights,
}

impl Processor for PhaseFilter {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let weights = self
            .weights
            .get(&inputs[0], cx, |sides| self.settings.weights(sides))?;
        if !self.settings.output_filter {
            return multiply(&inputs[0], &weights, cx);
        }
        let shape = inputs[0].shape();
        Frame::from_vec(
            Shape::plane(shape.width() / 2, shape.height()),
            weights.iter().copied().step_by(2).collect(),
        )
    }
}
