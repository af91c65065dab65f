//! Spectral smoothing, on one rank or several.
//!
//! A rank has whole lines along `z` and `y`. Those along `x` cross all ranks, so a few at a time
//! are dealt out, transformed and sent back. Each line sees the same arithmetic wherever it is.

use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex;
use rustfft::{Fft, FftPlannerScalar};

use super::InitialData;
use crate::error::{Error, Result};
use crate::memory;
use crate::ranks::Ranks;
use crate::settings::{POWERS, within};

type Mode = Complex<f64>;

/// The lines along `x` travel in this many batches, which keeps their copies small.
const BATCHES: usize = 16;

pub(super) fn smooth(
    data: &mut InitialData,
    power: f64,
    central_frequency: u32,
    ranks: Option<&Ranks>,
) -> Result<()> {
    let [nx, ny, nz] = data.size.sides();
    within("smooth", power, POWERS)?;
    within(
        "central-frequency",
        central_frequency as usize,
        0..=nx.max(ny).max(nz) - 1,
    )?;
    memory::require(data.size, (data.values.len() * size_of::<Mode>()) as u64)?;
    let mut modes = memory::filled(Mode::ZERO, data.values.len())?;
    let centre = f64::from(central_frequency) + 0.5;
    for ((k, &[re, im]), mode) in data.positions().zip(&data.values).zip(&mut modes) {
        let square: f64 = k.iter().map(|&k| (k as f64 - centre).powi(2)).sum();
        *mode = Mode::new(f64::from(re), f64::from(im)) * square.powf(-power / 2.0);
    }
    Transform::new(nz).apply(&mut modes, 1);
    Transform::new(ny).apply(&mut modes, nz);
    let mut along_x = Transform::new(nx);
    match ranks.filter(|ranks| !ranks.is_alone()) {
        Some(ranks) => along_x.apply_across(ranks, &mut modes, ny * nz)?,
        None => along_x.apply(&mut modes, ny * nz),
    }
    for (value, mode) in data.values.iter_mut().zip(modes) {
        *value = [mode.re as f32, mode.im as f32];
    }
    Ok(())
}

struct Transform {
    fft: Arc<dyn Fft<f64>>,
    line: Vec<Mode>,
    scratch: Vec<Mode>,
}

impl Transform {
    fn new(side: usize) -> Self {
        // The scalar planner rounds alike on every processor.
        let fft = FftPlannerScalar::new().plan_fft_forward(side);
        Self {
            line: vec![Mode::ZERO; side],
            scratch: vec![Mode::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    /// Transforms every line of values that lie `stride` apart.
    fn apply(&mut self, values: &mut [Mode], stride: usize) {
        let Self { fft, line, scratch } = self;
        for block in values.chunks_exact_mut(line.len() * stride.max(1)) {
            for first in 0..stride {
                for (index, value) in line.iter_mut().enumerate() {
                    *value = block[first + index * stride];
                }
                fft.process_with_scratch(line, scratch);
                for (index, value) in line.iter().enumerate() {
                    block[first + index * stride] = *value;
                }
            }
        }
    }

    /// Transforms along `x`, given this rank's planes of `area` values each.
    fn apply_across(&mut self, ranks: &Ranks, planes: &mut [Mode], area: usize) -> Result<()> {
        let (nx, all) = (self.line.len(), 0..ranks.count);
        let batch = area.div_ceil(BATCHES);
        for first in (0..area).step_by(batch) {
            let lines_of = |rank| -> Range<usize> {
                let Range { start, end } = ranks.share(rank, batch.min(area - first));
                first + start..first + end
            };
            let parts = all.clone().map(|rank| {
                let planes = planes.chunks_exact(area);
                encode(planes.flat_map(|plane| &plane[lines_of(rank)]))
            });
            let parts = ranks.exchange(parts.collect())?;

            let width = lines_of(ranks.own).len();
            let places_of = |rank| {
                let Range { start, end } = ranks.share(rank, nx);
                start * width..end * width
            };
            let mut lines = vec![Mode::ZERO; nx * width];
            for (rank, part) in parts.into_iter().enumerate() {
                decode(rank, &part, &mut lines[places_of(rank)])?;
            }
            self.apply(&mut lines, width);

            let parts = all.clone().map(|rank| encode(&lines[places_of(rank)]));
            for (rank, part) in ranks.exchange(parts.collect())?.into_iter().enumerate() {
                let planes = planes.chunks_exact_mut(area);
                let places = planes.flat_map(|plane| &mut plane[lines_of(rank)]);
                decode(rank, &part, places)?;
            }
        }
        Ok(())
    }
}

fn encode<'a>(modes: impl IntoIterator<Item = &'a Mode>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for mode in modes {
        bytes.extend_from_slice(bytemuck::bytes_of(&[mode.re, mode.im]));
    }
    bytes
}

fn decode<'a>(
    rank: usize,
    bytes: &[u8],
    places: impl IntoIterator<Item = &'a mut Mode>,
) -> Result<()> {
    let mut values = bytes.chunks_exact(size_of::<Mode>());
    for place in places {
        let value = values.next().ok_or_else(|| Error::garbled(rank))?;
        [place.re, place.im] = bytemuck::pod_read_unaligned(value);
    }
    Ok(())
}
