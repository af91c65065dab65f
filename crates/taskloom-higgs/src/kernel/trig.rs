//! Vector sine and cosine, with an absolute error below 2.5e-7 for every finite argument.

use std::f32::consts::FRAC_1_PI;

use fearless_simd::prelude::*;

use super::chunk::Vector;

/// Adding this rounds a number to an integer, and leaves that in the low bits.
const ROUNDER: f32 = (3 << 22) as f32;

/// π in three parts. The first two have so few bits that their multiples, up to [`FAST_LIMIT`], are
/// exact even without a fused multiply-add.
const PI_PARTS: [f32; 3] = [201.0 / 64.0, 2029.0 / 2_097_152.0, 1.509_958e-7];
const FAST_LIMIT: f32 = 8192.0;
/// Just under π/2.
const SMALL_LIMIT: f32 = 1.57;

/// Chebyshev fits of `(sin r − r) / r³` and `(cos r − 1) / r²` in `r²`, for `|r|` up to 1.575.
const SINE: [f32; 5] = [
    -1.6666667e-1,
    8.333333e-3,
    -1.9841084e-4,
    2.7536241e-6,
    -2.4075081e-8,
];
const COSINE: [f32; 5] = [
    -5.0e-1,
    4.166666e-2,
    -1.3888648e-3,
    2.4774294e-5,
    -2.6290914e-7,
];

/// Angles, each as a multiple of π and a rest.
#[derive(Clone, Copy)]
pub(super) struct Angle<S: Simd> {
    rest: Vector<S>,
    /// The sign bit, for an odd multiple.
    sign: <Vector<S> as SimdFloat<S>>::Bits,
}

impl<S: Simd> Angle<S> {
    /// Reduces several vectors, so that they share the tests for small and large angles.
    #[inline(always)]
    pub(super) fn of<const N: usize>(simd: S, mut radians: [Vector<S>; N]) -> [Self; N] {
        let mut largest = radians[0].abs();
        for vector in &radians[1..] {
            largest = largest.max(vector.abs());
        }
        let mut angles = [Self::small(simd, largest); N];
        if !largest.simd_gt(SMALL_LIMIT).any_true() {
            for index in 0..N {
                angles[index] = Self::small(simd, radians[index]);
            }
            return angles;
        }
        if largest.simd_gt(FAST_LIMIT).any_true() {
            for vector in &mut radians {
                let mut lanes = [0.0; 16];
                let lanes = &mut lanes[..Vector::<S>::LEN];
                vector.store_slice(lanes);
                wrap_large(lanes);
                *vector = Vector::<S>::from_slice(simd, lanes);
            }
        }
        for index in 0..N {
            angles[index] = Self::reduce(radians[index]);
        }
        angles
    }

    /// What `reduce` gives, bit for bit, for angles up to [`SMALL_LIMIT`].
    #[inline(always)]
    fn small(simd: S, rest: Vector<S>) -> Self {
        let sign = Vector::<S>::splat(simd, 0.0).to_bits();
        Self { rest, sign }
    }

    #[inline(always)]
    fn reduce(radians: Vector<S>) -> Self {
        let shifted = radians.mul_add(FRAC_1_PI, ROUNDER);
        let (multiple, mut rest) = (shifted - ROUNDER, radians);
        for part in PI_PARTS {
            rest = multiple.mul_add(-part, rest);
        }
        let sign = shifted.to_bits() << 31;
        Self { rest, sign }
    }

    #[inline(always)]
    pub(super) fn sin(self) -> Vector<S> {
        let (rest, square) = (self.rest, self.rest * self.rest);
        self.signed(polynomial::<S>(square, SINE).mul_add(square * rest, rest))
    }

    #[inline(always)]
    pub(super) fn sin_cos(self) -> [Vector<S>; 2] {
        let square = self.rest * self.rest;
        let cos = polynomial::<S>(square, COSINE).mul_add(square, 1.0);
        [self.sin(), self.signed(cos)]
    }

    #[inline(always)]
    fn signed(self, value: Vector<S>) -> Vector<S> {
        Vector::<S>::from_bits(value.to_bits() ^ self.sign)
    }
}

/// The nearest integers, for magnitudes below 2²². Unlike `round`, it is fast on every backend.
#[inline(always)]
pub(super) fn round<S: Simd>(value: Vector<S>) -> Vector<S> {
    (value + ROUNDER) - ROUNDER
}

#[inline(always)]
fn polynomial<S: Simd>(x: Vector<S>, [c0, c1, c2, c3, c4]: [f32; 5]) -> Vector<S> {
    let high = x.mul_add(c4, c3).mul_add(x, c2);
    high.mul_add(x, c1).mul_add(x, c0)
}

/// Leaves the other lanes alone, so that no site's result depends on which sites share its vector.
#[cold]
#[inline(never)]
fn wrap_large(lanes: &mut [f32]) {
    for angle in lanes.iter_mut().filter(|angle| angle.abs() > FAST_LIMIT) {
        let (sin, cos) = f64::from(*angle).sin_cos();
        *angle = sin.atan2(cos) as f32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Backend;

    #[inline(always)]
    fn sin_cos<S: Simd>(simd: S, angles: &[f32]) -> Vec<[f32; 2]> {
        let mut results = Vec::new();
        for lanes in angles.chunks_exact(Vector::<S>::LEN) {
            let [angle] = Angle::of(simd, [Vector::<S>::from_slice(simd, lanes)]);
            let [sin, cos] = angle.sin_cos();
            results.extend((0..lanes.len()).map(|lane| [sin[lane], cos[lane]]));
        }
        results
    }

    #[test]
    fn sine_and_cosine_are_accurate_at_every_magnitude() {
        let mut random = fastrand::Rng::with_seed(1);
        let scales = [1e-6, 2.0, 10.0, 500.0, FAST_LIMIT, 1e5, 1e9, f32::MAX];
        let angles: Vec<f32> = (0..1 << 17)
            .map(|index| (random.f32() * 2.0 - 1.0) * scales[index % scales.len()])
            .collect();
        for backend in Backend::available() {
            let results = dispatch!(backend, simd => sin_cos(simd, &angles));
            assert_eq!(results.len(), angles.len());
            for (&angle, [sin, cos]) in angles.iter().zip(results) {
                let (exact_sin, exact_cos) = f64::from(angle).sin_cos();
                let errors = [f64::from(sin) - exact_sin, f64::from(cos) - exact_cos];
                let tolerances = [f64::from(angle.abs().min(1.0)) * 2.5e-7, 2.5e-7];
                assert!(
                    errors[0].abs() <= tolerances[0] && errors[1].abs() <= tolerances[1],
                    "{backend:?} is off by {errors:?} at {angle}"
                );
            }
        }
    }
}
