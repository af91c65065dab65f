//! Energies, Gauss's law and winding numbers.

use std::f32::consts::TAU;

use fearless_simd::prelude::*;

use super::Content::{Angles, Fields};
use super::chunk::{self, Vector};
use super::step::{Neighbourhood, rotate};
use super::trig::{self, Angle};
use super::{Kernel, Stencil};

/// Sums over sites, without their constant factors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// `sin²(θ/2)`, `E²`, `|U·φ(x+i) − φ|²`, `|v|²`, `(|φ|² − σ²)²` and the windings.
    pub(crate) sums: [f64; 6],
    pub(crate) gauss_residual: f32,
}

impl Tally {
    pub(crate) fn add(&mut self, other: &Self) {
        for (sum, term) in self.sums.iter_mut().zip(other.sums) {
            *sum += term;
        }
        self.gauss_residual = self.gauss_residual.max(other.gauss_residual);
    }
}

/// The rows from which one row is measured.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub(crate) positions: Stencil<'a>,
    /// From [`Kernel::link_angles`].
    pub(crate) angles: Stencil<'a>,
    /// Here, one site back along `x`, and one back along `y`.
    pub(crate) velocities: [&'a [f32]; 3],
}

impl Kernel {
    /// Finds how far the scalar field turns along each link, and the gradient energy.
    pub(crate) fn link_angles(&self, stencil: Stencil<'_>, angles: &mut [f32]) {
        dispatch!(self.backend, simd => link_angles(simd, *self, stencil, angles));
    }

    /// Sums over a row, and leaves `σ − |φ|` in `depths`.
    pub(crate) fn measure(&self, rows: Surroundings<'_>, depths: &mut [f32]) -> Tally {
        dispatch!(self.backend, simd => measure(simd, *self, rows, depths))
    }
}

#[inline(always)]
fn link_angles<S: Simd>(simd: S, kernel: Kernel, stencil: Stencil<'_>, angles: &mut [f32]) {
    let a = kernel.spacing;
    chunk::for_each(
        simd,
        kernel.len,
        #[inline(always)]
        |chunk| {
            let fields = Neighbourhood::load(chunk, stencil, kernel.gauged);
            let [re, im, a_x, a_y, a_z] = fields.here;
            let phases = Angle::of(simd, [a_x * a, a_y * a, a_z * a]);
            let mut result = [Vector::<S>::splat(simd, 0.0); 4];
            for (axis, phase) in phases.into_iter().enumerate() {
                let [next_re, next_im, ..] = fields.next[axis];
                let [next_re, next_im] = rotate::<S>([next_re, next_im], phase.sin_cos());
                result[axis] =
                    rough_turns::<S>(re * next_re + im * next_im, re * next_im - im * next_re);
                result[3] += norm::<S>(next_re - re, next_im - im);
            }
            chunk.store(angles, Angles.components(true), result);
        },
    );
}

#[inline(always)]
fn measure<S: Simd>(simd: S, kernel: Kernel, rows: Surroundings<'_>, depths: &mut [f32]) -> Tally {
    let Kernel { len, gauged, .. } = kernel;
    let (stored, angles) = (Fields.components(gauged), Angles.components(gauged));
    let zero = Vector::<S>::splat(simd, 0.0);
    let (mut sums, mut residual, mut previous_e_z) = ([zero; 6], zero, zero);
    if gauged {
        previous_e_z = chunk::last_site(simd, rows.velocities[0], len, stored, 4);
    }
    chunk::for_each(
        simd,
        len,
        #[inline(always)]
        |chunk| {
            let fields = Neighbourhood::load(chunk, rows.positions, gauged);
            let [re, im, ..] = fields.here;
            let [v_re, v_im, e_x, e_y, e_z] = chunk.load(rows.velocities[0], stored);
            let turns: [_; 4] = chunk.load(rows.angles.here, angles);
            let next_turns = [
                chunk.load(rows.angles.next_x, angles),
                chunk.load(rows.angles.next_y, angles),
                chunk.ahead(rows.angles.here, angles, 2, turns),
            ];

            let (mut magnetic, mut windings) = (zero, zero);
            for (i, j) in [(0, 1), (0, 2), (1, 2)] {
                let angle = fields.curl(i, j) * kernel.spacing;
                // `1 − cos θ` would round a weak field away.
                let [half] = Angle::of(simd, [angle * 0.5]);
                magnetic += half.sin() * half.sin();
                let flux = angle * (1.0 / TAU);
                let circuit = turns[i] + next_turns[i][j] - next_turns[j][i] - turns[j];
                windings += trig::round::<S>(circuit - (flux - trig::round::<S>(flux))).abs();
            }

            let excess = norm::<S>(re, im) - kernel.sigma * kernel.sigma;
            let (electric, kinetic) = (norm::<S>(e_x, e_y) + e_z * e_z, norm::<S>(v_re, v_im));
            let terms = [
                magnetic,
                electric,
                turns[3],
                kinetic,
                excess * excess,
                windings,
            ];
            for (sum, term) in sums.iter_mut().zip(terms) {
                *sum += chunk.trim(term);
            }
            chunk.store(depths, 1, [-norm::<S>(re, im).sqrt() + kernel.sigma]);

            if gauged {
                let [_, _, e_x_before, _, _] = chunk.load(rows.velocities[1], stored);
                let [_, _, _, e_y_before, _] = chunk.load(rows.velocities[2], stored);
                let e_z_before = chunk.behind(&mut previous_e_z, e_z);
                let divergence = (e_x - e_x_before) + (e_y - e_y_before) + (e_z - e_z_before);
                let charge = (re * v_im - im * v_re) * kernel.charge_weight;
                residual = residual.max(chunk.trim(divergence + charge).abs());
            }
        },
    );
    let mut tally = Tally {
        sums: [0.0; 6],
        gauss_residual: residual.reduce_max(),
    };
    for (total, sum) in tally.sums.iter_mut().zip(sums) {
        *total = sum.reduce_sum().into();
    }
    tally
}

#[inline(always)]
fn norm<S: Simd>(re: Vector<S>, im: Vector<S>) -> Vector<S> {
    re * re + im * im
}

/// The argument of `re + i·im` in turns, to within 0.012 and on the right side of the branch cut.
/// That is enough to round a sum of four to the right winding number.
#[inline(always)]
fn rough_turns<S: Simd>(re: Vector<S>, im: Vector<S>) -> Vector<S> {
    let size = re.abs() + im.abs() + f32::MIN_POSITIVE;
    ((size - re) / size * 0.25).copysign(im)
}
