//! The scalar field that a run starts from.

mod smoothing;
mod source;

use std::fmt;
use std::io::Write;
use std::ops::Range;
use std::path::Path;

pub(crate) use source::Source;

use crate::error::Result;
use crate::files::{self, SiteTable};
use crate::memory;
use crate::settings::Size;

const COLUMNS: [&str; 2] = ["re", "im"];

/// What the AbelianHiggs program multiplies its initial data by.
const SCALE: f32 = 0.2;

/// A complex number for each site. A run starts with `φ` at 0.2 times it, and all else at zero.
#[derive(Clone, PartialEq)]
pub struct InitialData {
    size: Size,
    /// All of them, except inside a simulation on several ranks.
    planes: Range<usize>,
    values: Vec<[f32; 2]>,
}

impl InitialData {
    /// Draws both parts of each number uniformly from [−0.5, 0.5). A seed gives the same data on
    /// every machine.
    ///
    /// # Errors
    /// The data does not fit in memory.
    pub fn random(size: Size, seed: u64) -> Result<Self> {
        Self::random_planes(size, 0..size.sides()[0], seed)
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
        let (size, values) =
            SiteTable::read(path.as_ref(), COLUMNS, 0..Size::MAX_SIDE)?.arrange(1)?;
        Ok(Self {
            size,
            planes: 0..size.sides()[0],
            values,
        })
    }

    /// Writes rows of `x y z re im`, which [`read`](Self::read) recovers exactly.
    ///
    /// # Errors
    /// The file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        files::write(path.as_ref(), |out| {
            let mut sites = self.positions().zip(&self.values);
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
        smoothing::smooth(self, power, central_frequency, None)
    }

    /// The lattice that the data covers.
    pub fn size(&self) -> Size {
        self.size
    }

    /// The real and imaginary part at each site, with `z` varying fastest.
    pub fn values(&self) -> &[[f32; 2]] {
        &self.values
    }

    pub(crate) fn phi(&self, [x, y, z]: [usize; 3]) -> [f32; 2] {
        let index = self.size.index([x - self.planes.start, y, z]);
        self.values[index].map(|part| part * SCALE)
    }

    fn random_planes(size: Size, planes: Range<usize>, seed: u64) -> Result<Self> {
        let sites = planes.len() * size.area();
        memory::require(size, sites as u64 * 8)?;
        let mut values = memory::filled([0.0; 2], sites)?;
        // SplitMix64, which can start anywhere in its sequence. The seed is scrambled so that near
        // ones share no stretch of it.
        let (origin, first) = (scramble(seed), (planes.start * size.area()) as u64);
        for (count, value) in (first + 1..).zip(&mut values) {
            let bits = scramble(origin.wrapping_add(count.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
            *value =
                [bits >> 40, bits >> 16 & 0xff_ffff].map(|n| n as f32 / (1 << 24) as f32 - 0.5);
        }
        Ok(Self {
            size,
            planes,
            values,
        })
    }

    fn positions(&self) -> impl Iterator<Item = [usize; 3]> + use<> {
        self.size.positions_in(self.planes.clone(), 1)
    }
}

/// Leaves out the values, of which there are millions.
impl fmt::Debug for InitialData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("InitialData")
            .field("size", &self.size)
            .finish_non_exhaustive()
    }
}

fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
