//! Moving the chunks of a [row](super::rows) in and out of vectors.
//!
//! The lanes beyond a narrow chunk's width hold other numbers of the lattice. They are computed
//! with, but never stored or summed.

use fearless_simd::prelude::*;

pub(super) type Vector<S> = <S as Simd>::f32s;

const LANE_NUMBERS: [f32; 16] = [
    0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.,
];

/// Up to a vector's worth of consecutive sites.
#[derive(Clone, Copy)]
pub(super) struct Chunk<S> {
    simd: S,
    start: usize,
    width: usize,
    /// The sites in the whole row.
    len: usize,
    /// A constant wherever it is tested, since [`for_each`] has one call for each value.
    narrow: bool,
}

/// Visits the chunks of a row of `len` sites, in order.
#[inline(always)]
pub(super) fn for_each<S: Simd>(simd: S, len: usize, mut visit: impl FnMut(Chunk<S>)) {
    let lanes = Vector::<S>::LEN;
    let chunk = |start, width, narrow| Chunk {
        simd,
        start,
        width,
        len,
        narrow,
    };
    for index in 0..len / lanes {
        visit(chunk(index * lanes, lanes, false));
    }
    let rest = len % lanes;
    if rest > 0 {
        visit(chunk(len - rest, rest, true));
    }
}

/// One component of a row's last site, in every lane: what precedes the first chunk.
#[inline(always)]
pub(super) fn last_site<S: Simd>(
    simd: S,
    row: &[f32],
    len: usize,
    components: usize,
    component: usize,
) -> Vector<S> {
    let width = (len - 1) % Vector::<S>::LEN + 1;
    let place = (len - width) * components + (component + 1) * width - 1;
    Vector::<S>::splat(simd, row[place])
}

impl<S: Simd> Chunk<S> {
    const LANES: usize = Vector::<S>::LEN;

    /// The `components` that the row stores, followed by zeros.
    #[inline(always)]
    pub(super) fn load<const N: usize>(self, row: &[f32], components: usize) -> [Vector<S>; N] {
        let values = &row[self.start * components..][..self.reach(components)];
        let mut vectors = [Vector::<S>::splat(self.simd, 0.0); N];
        for (index, vector) in vectors[..components].iter_mut().enumerate() {
            let lanes = &values[index * self.width..][..Self::LANES];
            *vector = Vector::<S>::from_slice(self.simd, lanes);
        }
        vectors
    }

    /// Stores the first `components` of `vectors`.
    #[inline(always)]
    pub(super) fn store<const N: usize>(
        self,
        row: &mut [f32],
        components: usize,
        vectors: [Vector<S>; N],
    ) {
        if self.narrow {
            // Each vector overwrites the spare lanes of the one before, and the last is undone.
            let values = &mut row[self.start * components..];
            let after = components * self.width..components * self.width + Self::LANES;
            let kept = Vector::<S>::from_slice(self.simd, &values[after.clone()]);
            self.store_over(values, &vectors[..components]);
            kept.store_slice(&mut values[after]);
        } else {
            let values = &mut row[self.start * components..][..self.reach(components)];
            self.store_over(values, &vectors[..components]);
        }
    }

    /// The first `wanted` of the vectors `here`, as they are one site further along the row.
    #[inline(always)]
    pub(super) fn ahead<const N: usize>(
        self,
        row: &[f32],
        components: usize,
        wanted: usize,
        mut here: [Vector<S>; N],
    ) -> [Vector<S>; N] {
        let end = self.start + self.width;
        let next = if end == self.len { 0 } else { end };
        let next_width = Self::LANES.min(self.len - next);
        for (index, vector) in here[..wanted.min(components)].iter_mut().enumerate() {
            let entering = row[next * components + index * next_width];
            let entering = Vector::<S>::splat(self.simd, entering);
            *vector = vector.slide::<1>(entering);
            if self.narrow {
                let last = self.lane_numbers().simd_eq((self.width - 1) as f32);
                *vector = last.select(entering, *vector);
            }
        }
        here
    }

    /// `here` as it is one site back along the row. `previous` is the same component of the chunk
    /// before, and is replaced for the next.
    #[inline(always)]
    pub(super) fn behind(self, previous: &mut Vector<S>, here: Vector<S>) -> Vector<S> {
        let previous = std::mem::replace(previous, here);
        match Self::LANES {
            4 => previous.slide::<3>(here),
            8 => previous.slide::<7>(here),
            16 => previous.slide::<15>(here),
            _ => unreachable!("a vector has 4, 8 or 16 lanes"),
        }
    }

    /// Asks for this chunk of a row that will be needed soon.
    #[inline(always)]
    pub(super) fn prefetch(self, row: &[f32], components: usize) {
        let offset = self.start * components;
        super::prefetch::prefetch(row, offset, components * Self::LANES);
    }

    /// Zeroes the lanes that hold no site.
    #[inline(always)]
    pub(super) fn trim(self, vector: Vector<S>) -> Vector<S> {
        if self.narrow {
            let used = self.lane_numbers().simd_lt(self.width as f32);
            used.select(vector, Vector::<S>::splat(self.simd, 0.0))
        } else {
            vector
        }
    }

    #[inline(always)]
    fn store_over(self, values: &mut [f32], vectors: &[Vector<S>]) {
        for (index, vector) in vectors.iter().enumerate() {
            vector.store_slice(&mut values[index * self.width..][..Self::LANES]);
        }
    }

    /// How many numbers the chunk's vectors cover.
    #[inline(always)]
    fn reach(self, components: usize) -> usize {
        (components - 1) * self.width + Self::LANES
    }

    #[inline(always)]
    fn lane_numbers(self) -> Vector<S> {
        Vector::<S>::from_slice(self.simd, &LANE_NUMBERS[..Self::LANES])
    }
}
