//! What the tasks on spectra share.

use std::sync::{Arc, Mutex};

use rustfft::num_complex::Complex32;
use rustfft::{FftDirection, FftPlanner};
use taskloom_stream::{Context, Frame, Layout, Shape, TaskResult};

use crate::lock;

/// Fourier transforms in one direction, without scaling. Plans are kept between frames.
pub(super) struct Transform {
    planner: Mutex<FftPlanner<f32>>,
    direction: FftDirection,
}

impl Transform {
    pub(super) fn new(direction: FftDirection) -> Self {
        Self {
            planner: Mutex::new(FftPlanner::new()),
            direction,
        }
    }

    /// Transforms interleaved `values` along their first axes, which have the lengths `sides`.
    pub(super) fn apply(&self, values: &mut [f32], sides: &[usize]) {
        /// Columns are gathered several at a time, so that whole cache lines are used.
        const COLUMNS: usize = 8;
        let values: &mut [Complex32] = bytemuck::cast_slice_mut(values);
        let mut stride = 1;
        for &len in sides {
            let plan = lock(&self.planner).plan_fft(len, self.direction);
            if stride == 1 {
                plan.process(values);
            } else {
                let mut lines = vec![Complex32::ZERO; COLUMNS * len];
                let mut scratch = vec![Complex32::ZERO; plan.get_inplace_scratch_len()];
                for block in values.chunks_mut(stride * len) {
                    for first in (0..stride).step_by(COLUMNS) {
                        let columns = COLUMNS.min(stride - first);
                        let places = || {
                            (0..len).flat_map(|at| {
                                (0..columns).map(move |column| {
                                    (column * len + at, at * stride + first + column)
                                })
                            })
                        };
                        places().for_each(|(line, place)| lines[line] = block[place]);
                        plan.process_with_scratch(&mut lines[..columns * len], &mut scratch);
                        places().for_each(|(line, place)| block[place] = lines[line]);
                    }
                }
            }
            stride *= len;
        }
    }
}

/// The sides of a spectrum in complex numbers. One that was read from a file is marked as real.
pub(super) fn spectrum_sides(frame: &Frame) -> TaskResult<[usize; 3]> {
    let [width, height, depth] = frame.shape().sides();
    if !width.is_multiple_of(2) {
        return Err(format!(
            "a frame of {} is not a spectrum; put `fft` before this task",
            frame.shape()
        )
        .into());
    }
    Ok([width / 2, height, depth])
}

/// How many bins `bin` is from the zero frequency, on an axis of `len`.
pub(super) fn distance(bin: usize, len: usize) -> usize {
    bin.min(len - bin)
}

/// Factors for the values of spectra, kept for as long as their shape stays the same.
#[derive(Default)]
pub(super) struct Weights(Mutex<Option<(Shape, Arc<[f32]>)>>);

impl Weights {
    pub(super) fn get(
        &self,
        spectrum: &Frame,
        cx: &Context,
        make: impl FnOnce([usize; 3]) -> Vec<f32>,
    ) -> TaskResult<Arc<[f32]>> {
        let mut cached = lock(&self.0);
        if let Some((_, weights)) = cached
            .as_ref()
            .filter(|(shape, _)| *shape == spectrum.shape())
        {
            return Ok(Arc::clone(weights));
        }
        let weights: Arc<[f32]> = make(spectrum_sides(spectrum)?).into();
        if cached
            .replace((spectrum.shape(), Arc::clone(&weights)))
            .is_none()
            && spectrum.layout() == Layout::Real
        {
            cx.warn("real frames are taken as interleaved spectra; is `fft` missing?");
        }
        Ok(weights)
    }
}

/// Multiplies a spectrum by `weights`, which repeat.
pub(super) fn multiply(spectrum: &Frame, weights: &[f32], cx: &Context) -> TaskResult<Frame> {
    let mut output = cx.frame_like(spectrum)?;
    for (output, input) in output
        .chunks_mut(weights.len())
        .zip(spectrum.data().chunks(weights.len()))
    {
        for (output, (value, weight)) in output.iter_mut().zip(input.iter().zip(weights)) {
            *output = value * weight;
        }
    }
    Ok(output.into())
}
