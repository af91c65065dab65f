//! The scalar field that a run starts from.

use std::io::Write;
use std::path::Path;

use rustfft::FftPlannerScalar;
use rustfft::num_complex::Complex;

use crate::error::{Error, Result};
use crate::files::{self, SiteTable};
use crate::memory;
use crate::settings::{Settings, Size, within};

/// What the AbelianHiggs program multiplies its initial data by.
const SCALE: f32 = 0.2;

/// A complex number for each site. A run starts with `φ` at 0.2 times it, and all else at zero.
#[derive(Clone, Debug, PartialEq)]
pub struct InitialData {
    size: Size,
    values: Vec<[f32; 2]>,
}

impl InitialData {
    /// Draws both parts of each number uniformly from [−0.5, 0.5). A seed gives the same data on
    /// every machine.
    ///
    /// # Errors
    /// The data does not fit in memory.
    pub fn random(size: Size, seed: u64) -> Result<Self> {
        memory::require(size, size.sites() as u64 * 8)?;
        let mut values = memory::filled([0.0; 2], size.sites())?;
        // SplitMix64, from a scrambled seed so that near seeds share no stretch of the sequence.
        let mut state = scramble(seed);
        for value in &mut values {
            state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let bits = scramble(state);
            *value =
                [bits >> 40, bits >> 16 & 0xff_ffff].map(|n| n as f32 / (1 << 24) as f32 - 0.5);
        }
        Ok(Self { size, values })
    }

    /// Reads rows of `x y z re im`, in any order. The size follows from the largest coordinates.
    ///
    /// Spaces, tabs, commas or semicolons separate the columns. Further columns, blank lines and
    /// `#` comments are ignored, and so is a header unless it puts these names in another order.
    ///
    /// # Errors
    /// The file cannot be read, or a site is missing, repeated or not given by finite numbers. The
    /// message names the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let (size, values) = SiteTable::read(path.as_ref(), ["re", "im"])?.arrange(1)?;
        Ok(Self { size, values })
    }

    /// Writes rows of `x y z re im`, which [`read`](Self::read) recovers exactly.
    ///
    /// # Errors
    /// The file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), |out| {
            let mut sites = self.size.positions().zip(&self.values);
            sites.try_for_each(|([x, y, z], [re, im])| writeln!(out, "{x} {y} {z} {re} {im}"))
        })
    }

    /// Takes the numbers as Fourier amplitudes, divides the one at `k` by
    /// `|k − (central_frequency + ½)·(1, 1, 1)|^power`, and transforms them without normalising.
    ///
    /// A power below 2 leaves the data noisy and large, and one of 5 makes it very smooth.
    ///
    /// # Errors
    /// The power is not between 0 and 100, the central frequency is beyond the lattice, or the
    /// transform does not fit in memory.
    pub fn smooth(&mut self, power: f64, central_frequency: u32) -> Result<()> {
        let (size, [nx, ny, nz]) = (self.size, self.size.sides());
        within("smooth", power, 0.0..=100.0)?;
        within(
            "central-frequency",
            central_frequency as usize,
            0..=nx.max(ny).max(nz) - 1,
        )?;
        memory::require(size, size.sites() as u64 * 16)?;
        let mut modes = memory::filled(Complex::ZERO, size.sites())?;
        let centre = f64::from(central_frequency) + 0.5;
        for ((k, &[re, im]), mode) in size.positions().zip(&self.values).zip(&mut modes) {
            let square: f64 = k.iter().map(|&k| (k as f64 - centre).powi(2)).sum();
            *mode = Complex::new(f64::from(re), f64::from(im)) * square.powf(-power / 2.0);
        }
        for (side, stride) in [(nz, 1), (ny, nz), (nx, ny * nz)] {
            transform_lines(&mut modes, side, stride);
        }
        for (value, mode) in self.values.iter_mut().zip(modes) {
            *value = [mode.re as f32, mode.im as f32];
        }
        Ok(())
    }

    /// The lattice that the data covers.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The real and imaginary part at each site, with `z` varying fastest.
    pub fn values(&self) -> &[[f32; 2]] {
        &self.values
    }

    pub(crate) fn for_run(settings: &Settings) -> Result<Self> {
        let mut data = match &settings.initial {
            Some(path) => Self::read(path)?,
            None => Self::random(settings.size.unwrap_or_default(), settings.seed)?,
        };
        if let Some(size) = settings.size.filter(|&size| size != data.size) {
            let message = format!("the size is {size}, but the initial data is {}", data.size);
            return Err(Error::settings(message));
        }
        if let Some(power) = settings.smooth {
            data.smooth(power, settings.central_frequency)?;
        }
        Ok(data)
    }

    pub(crate) fn phi(&self, position: [usize; 3]) -> [f32; 2] {
        self.values[self.size.index(position)].map(|part| part * SCALE)
    }
}

fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// Transforms every line of `side` values that lie `stride` apart.
fn transform_lines(values: &mut [Complex<f64>], side: usize, stride: usize) {
    // The scalar planner rounds alike on every processor.
    let transform = FftPlannerScalar::new().plan_fft_forward(side);
    let mut line = vec![Complex::ZERO; side];
    let mut scratch = vec![Complex::ZERO; transform.get_inplace_scratch_len()];
    for block in values.chunks_exact_mut(side * stride) {
        for first in 0..stride {
            for (index, value) in line.iter_mut().enumerate() {
                *value = block[first + index * stride];
            }
            transform.process_with_scratch(&mut line, &mut scratch);
            for (index, value) in line.iter().enumerate() {
                block[first + index * stride] = *value;
            }
        }
    }
}
