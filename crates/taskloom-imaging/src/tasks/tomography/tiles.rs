//! The inner loop of backprojection, with vector instructions chosen at run time.
//!
//! A small square of pixels sees only a short window of each row: a side of 16 spans at most
//! 15·√2 < 22 values. The window fits in registers, so a pixel picks its value with a permutation
//! instead of a gather from memory, and the square's sums stay in registers over all angles.

#![allow(unsafe_code)]

/// The side of a tile.
pub(super) const SIDE: usize = 16;
/// The zeros on each side of a row. A window that does not fit them would hold only zeros.
pub(super) const MARGIN: usize = 48;

type Tile = [[f32; SIDE]; SIDE];

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instructions(Set);

#[derive(Clone, Copy, Debug)]
enum Set {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    Portable,
}

impl Instructions {
    /// The fastest comes first.
    pub(super) fn available() -> Vec<Self> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx512f").then_some(Set::Avx512),
            #[cfg(target_arch = "x86_64")]
            (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"))
                .then_some(Set::Avx2),
            Some(Set::Portable),
        ];
        sets.into_iter().flatten().map(Self).collect()
    }
}

/// One pixel, in the fixed point that places windows. Integers leave the vector units free.
const ONE: i64 = 1 << 32;
/// The unit of positions within a window, in pixels.
const FINE: f32 = 1.0 / (1 << 24) as f32;

/// Pixel `(x, y)` samples `row` at `origin + x * cos + y * sin`, in units of [`ONE`].
struct Projection<'a> {
    row: &'a [f32],
    origin: i64,
    cos: i64,
    sin: i64,
    /// `cos` and `sin` for use within a window.
    steps: [f32; 2],
    /// The least change of position for a step in x, in y, or both.
    descent: i64,
}

impl Projection<'_> {
    /// The `N` values from the first that the square of `side` at `(x, y)` samples, and the position
    /// among them of its first pixel, in units of [`FINE`]. `None` if they are all zeros.
    #[inline(always)]
    fn window<const N: usize>(&self, x: i64, y: i64, side: usize) -> Option<(&[f32; N], i32)> {
        // These wrap only for a tile that is billions of pixels from the detector.
        let corner = self
            .origin
            .wrapping_add(x.wrapping_mul(self.cos))
            .wrapping_add(y.wrapping_mul(self.sin));
        let start = corner.wrapping_add((side - 1) as i64 * self.descent) >> 32;
        let values = self
            .row
            .get(usize::try_from(start).ok()?..)?
            .first_chunk()?;
        Some((values, ((corner - start * ONE) >> 8) as i32))
    }
}

pub(super) struct Sinogram<'a> {
    projections: Vec<Projection<'a>>,
    is_linear: bool,
}

impl<'a> Sinogram<'a> {
    /// Takes rows with their margins, and for each the origin, cosine and sine.
    pub(super) fn new(padded: &'a [f32], lines: &[[f64; 3]], is_linear: bool) -> Self {
        let rows = padded.chunks(padded.len() / lines.len());
        let fixed = |value: f64| (value * ONE as f64).round() as i64;
        let projection = |(row, &[origin, cos, sin]): (_, &[f64; 3])| Projection {
            row,
            origin: fixed(origin + MARGIN as f64),
            cos: fixed(cos),
            sin: fixed(sin),
            steps: [cos as f32, sin as f32],
            descent: fixed(cos.min(0.0) + sin.min(0.0)),
        };
        Self {
            projections: rows.zip(lines).map(projection).collect(),
            is_linear,
        }
    }

    /// The sums over all rows for the tile whose first pixel is `(x, y)`.
    pub(super) fn tile(&self, x: usize, y: usize, instructions: Instructions) -> Tile {
        let (x, y) = (x as i64, y as i64);
        match instructions.0 {
            // SAFETY: `Instructions` exist only for features that were detected.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { x86::avx512(self, x, y) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { x86::avx2(self, x, y) },
            Set::Portable => self.portable(x, y),
        }
    }

    fn portable(&self, x: i64, y: i64) -> Tile {
        let mut tile = Tile::default();
        for projection in &self.projections {
            let Some((values, corner)) = projection.window::<33>(x, y, SIDE) else {
                continue;
            };
            let [cos, sin] = projection.steps;
            for (down, sums) in tile.iter_mut().enumerate() {
                for (right, sum) in sums.iter_mut().enumerate() {
                    let position = corner as f32 * FINE + right as f32 * cos + down as f32 * sin;
                    let index = position as i32 as usize % 32;
                    let slope = if self.is_linear {
                        values[index + 1] - values[index]
                    } else {
                        0.0
                    };
                    *sum += values[index] + slope * (position - index as f32);
                }
            }
        }
        tile
    }
}

/// Both kernels turn a window into straight lines, `base[i] + slope[i] * position`, so that no
/// pixel needs the fraction of its position.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;
    use std::array::from_fn;

    use bytemuck::cast;

    use super::{FINE, SIDE, Sinogram, Tile};

    #[inline(always)]
    fn part<const N: usize>(values: &[f32], start: usize) -> [f32; N] {
        *values[start..]
            .first_chunk()
            .expect("the window is long enough")
    }

    #[target_feature(enable = "avx512f")]
    pub(super) fn avx512(sinogram: &Sinogram<'_>, x: i64, y: i64) -> Tile {
        let lanes: [__m512; 2] = cast(from_fn::<f32, 32, _>(|lane| lane as f32));
        let mut sums = [_mm512_setzero_ps(); SIDE];
        for projection in &sinogram.projections {
            let Some((values, corner)) = projection.window::<33>(x, y, SIDE) else {
                continue;
            };
            // Rows are too far apart for the processor to see this coming.
            let ahead = values.as_ptr().wrapping_add(8 * projection.row.len());
            for line in 0..3 {
                _mm_prefetch::<_MM_HINT_T0>(ahead.wrapping_add(16 * line).cast());
            }
            let mut bases: [__m512; 2] = cast(part::<32>(values, 0));
            let mut slopes = [_mm512_setzero_ps(); 2];
            if sinogram.is_linear {
                let next: [__m512; 2] = cast(part::<32>(values, 1));
                for half in 0..2 {
                    slopes[half] = _mm512_sub_ps(next[half], bases[half]);
                    bases[half] = _mm512_fnmadd_ps(lanes[half], slopes[half], bases[half]);
                }
            }
            let [cos, sin] = projection.steps;
            let mut position = _mm512_fmadd_ps(
                lanes[0],
                _mm512_set1_ps(cos),
                _mm512_set1_ps(corner as f32 * FINE),
            );
            for sum in &mut sums {
                let index = _mm512_cvttps_epi32(position);
                let base = _mm512_permutex2var_ps(bases[0], index, bases[1]);
                let slope = _mm512_permutex2var_ps(slopes[0], index, slopes[1]);
                *sum = _mm512_add_ps(*sum, _mm512_fmadd_ps(slope, position, base));
                position = _mm512_add_ps(position, _mm512_set1_ps(sin));
            }
        }
        cast(sums)
    }

    /// A permutation reaches only eight values here, which is enough for a square of four.
    #[target_feature(enable = "avx2,fma")]
    pub(super) fn avx2(sinogram: &Sinogram<'_>, x: i64, y: i64) -> Tile {
        let lanes: __m256 = cast(from_fn::<f32, 8, _>(|lane| lane as f32));
        let rights: __m256 = cast(from_fn::<f32, 8, _>(|lane| (lane % 4) as f32));
        let downs: [__m256; 2] = cast(from_fn::<f32, 16, _>(|lane| (lane / 4) as f32));
        let mut tile = Tile::default();
        for (top, rows) in (0..SIDE).step_by(4).zip(tile.chunks_mut(4)) {
            let mut squares = [[_mm256_setzero_ps(); 2]; SIDE / 4];
            for projection in &sinogram.projections {
                let [cos, sin] = projection.steps;
                for (square, sums) in squares.iter_mut().enumerate() {
                    let Some((values, corner)) =
                        projection.window::<9>(x + (4 * square) as i64, y + top as i64, 4)
                    else {
                        continue;
                    };
                    let mut bases: __m256 = cast(part::<8>(values, 0));
                    let mut slopes = _mm256_setzero_ps();
                    if sinogram.is_linear {
                        slopes = _mm256_sub_ps(cast(part::<8>(values, 1)), bases);
                        bases = _mm256_fnmadd_ps(lanes, slopes, bases);
                    }
                    let along = _mm256_fmadd_ps(
                        rights,
                        _mm256_set1_ps(cos),
                        _mm256_set1_ps(corner as f32 * FINE),
                    );
                    for (sum, downs) in sums.iter_mut().zip(downs) {
                        let position = _mm256_fmadd_ps(downs, _mm256_set1_ps(sin), along);
                        let index = _mm256_cvttps_epi32(position);
                        let base = _mm256_permutevar8x32_ps(bases, index);
                        let slope = _mm256_permutevar8x32_ps(slopes, index);
                        *sum = _mm256_add_ps(*sum, _mm256_fmadd_ps(slope, position, base));
                    }
                }
            }
            for (square, sums) in cast::<_, [[[f32; 4]; 4]; SIDE / 4]>(squares)
                .iter()
                .enumerate()
            {
                for (row, sums) in rows.iter_mut().zip(sums) {
                    row[4 * square..][..4].copy_from_slice(sums);
                }
            }
        }
        tile
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_instruction_set_agrees_with_the_portable_code() {
        let mut random = fastrand::Rng::with_seed(1);
        let inside = MARGIN..MARGIN + 50;
        let value = |index: usize| {
            if inside.contains(&(index % (50 + 2 * MARGIN))) {
                random.f32()
            } else {
                0.0
            }
        };
        let padded: Vec<_> = (0..40 * (50 + 2 * MARGIN)).map(value).collect();
        let lines: Vec<_> = (0..40)
            .map(|row| f64::from(row) * 0.163)
            .map(|angle| [20.31, angle.cos(), angle.sin()])
            .collect();
        for (is_linear, x, y) in [(true, 0, 0), (true, 16, 48), (true, 96, 0), (false, 16, 0)] {
            let sinogram = Sinogram::new(&padded, &lines, is_linear);
            let expected = sinogram.portable(x as i64, y as i64);
            for instructions in Instructions::available() {
                let tile = sinogram.tile(x, y, instructions);
                for (found, expected) in tile.as_flattened().iter().zip(expected.as_flattened()) {
                    assert!(
                        (found - expected).abs() < 1e-3,
                        "{instructions:?}: {found} and {expected}"
                    );
                }
            }
        }
    }
}
