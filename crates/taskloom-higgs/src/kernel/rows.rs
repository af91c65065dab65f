//! How rows of sites lie in memory.
//!
//! A row is cut into chunks of as many sites as a vector has lanes. A chunk holds one component of
//! all its sites, then the next, so a sweep reads memory in order. The last chunk may be narrower,
//! and is not padded: its vectors overlap each other and what follows the row.

use memmap2::MmapMut;

use crate::error::Result;
use crate::memory;

/// The numbers in the widest vector.
const SLACK: usize = 16;

/// Rows of equal shape.
#[derive(Debug)]
pub(crate) struct Rows {
    bytes: MmapMut,
    count: usize,
    len: usize,
    components: usize,
    lanes: usize,
}

impl Rows {
    pub(super) fn new(count: usize, len: usize, components: usize, lanes: usize) -> Result<Self> {
        let bytes = memory::pages((count * len * components + SLACK) * size_of::<f32>())?;
        Ok(Self {
            bytes,
            count,
            len,
            components,
            lanes,
        })
    }

    /// A row, and the slack after it that its last vectors reach into.
    #[inline]
    pub(crate) fn row(&self, row: usize) -> &[f32] {
        let stride = self.len * self.components;
        &bytemuck::cast_slice(&self.bytes)[row * stride..][..stride + SLACK]
    }

    /// For looking ahead without regard for the end.
    #[inline]
    pub(crate) fn row_or_last(&self, row: usize) -> &[f32] {
        self.row(row.min(self.count - 1))
    }

    #[inline]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f32] {
        let stride = self.len * self.components;
        &mut bytemuck::cast_slice_mut(&mut self.bytes)[row * stride..][..stride + SLACK]
    }

    /// The components of one site, followed by zeros.
    #[inline]
    pub(crate) fn get<const N: usize>(&self, row: usize, z: usize) -> [f32; N] {
        let (row, mut site) = (self.row(row), [0.0; N]);
        for (value, place) in site.iter_mut().zip(self.places(z)) {
            *value = row[place];
        }
        site
    }

    /// Sets as many components of one site as are stored.
    #[inline]
    pub(crate) fn set<const N: usize>(&mut self, row: usize, z: usize, site: [f32; N]) {
        let places = self.places(z);
        let row = self.row_mut(row);
        for (value, place) in site.into_iter().zip(places) {
            row[place] = value;
        }
    }

    /// A row without its slack, in a form that only rows of the same shape and lanes can take.
    pub(crate) fn row_bytes(&self, row: usize) -> &[u8] {
        bytemuck::cast_slice(&self.row(row)[..self.len * self.components])
    }

    /// All rows in that form.
    pub(crate) fn bytes_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.count * self.len * self.components * size_of::<f32>()]
    }

    pub(crate) fn is_finite(&self) -> bool {
        // Without an early exit the loop is vectorised.
        let values = bytemuck::cast_slice::<_, f32>(&self.bytes).iter();
        values.fold(true, |finite, value| finite & value.is_finite())
    }

    #[inline]
    fn places(&self, z: usize) -> impl Iterator<Item = usize> + use<> {
        let lane = z & (self.lanes - 1);
        let start = z - lane;
        let width = self.lanes.min(self.len - start);
        let first = start * self.components + lane;
        (0..self.components).map(move |component| first + component * width)
    }
}
