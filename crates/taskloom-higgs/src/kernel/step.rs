//! The time step, in place.
//!
//! Every term of the forces belongs to one link or plaquette, and acts on both of its ends.
//! [`Kernel::link_terms`] computes those that start in a row, once, from old fields. When the rows
//! before it have theirs, [`Kernel::advance`] needs no neighbour's fields and can overwrite the row.

use fearless_simd::prelude::*;

use super::Content::{Fields, Own, Passed};
use super::chunk::{self, Vector};
use super::{Kernel, Stencil, trig};

/// The terms of the links and plaquettes that start in one row.
#[derive(Clone, Copy)]
pub(crate) struct LinkTerms<R> {
    /// `Σ U·φ(x+i) − 6φ`, then `conj(U_z)·φ`, then the site's own part of `a³·G`.
    pub(crate) own: R,
    /// `conj(U_x)·φ`, `P_xy` and `P_xz`.
    pub(crate) to_x: R,
    /// `conj(U_y)·φ`, `P_xy` and `P_yz`.
    pub(crate) to_y: R,
}

/// All the terms that act on one row.
#[derive(Clone, Copy)]
pub(crate) struct Incoming<'a> {
    pub(crate) here: LinkTerms<&'a [f32]>,
    /// `to_x` of the row one site back along `x`.
    pub(crate) from_x: &'a [f32],
    /// `to_y` of the row one site back along `y`.
    pub(crate) from_y: &'a [f32],
}

impl Kernel {
    /// Most of a step's arithmetic is here, so this is when the `upcoming` rows of fields are fetched.
    #[inline(always)]
    pub(crate) fn link_terms(
        &self,
        stencil: Stencil<'_>,
        terms: LinkTerms<&mut [f32]>,
        upcoming: [&[f32]; 2],
    ) {
        if self.gauged {
            dispatch!(self.backend, simd => link_terms::<_, true>(simd, *self, stencil, terms, upcoming));
        } else {
            dispatch!(self.backend, simd => link_terms::<_, false>(simd, *self, stencil, terms, upcoming));
        }
    }

    #[inline(always)]
    pub(crate) fn advance(
        &self,
        terms: Incoming<'_>,
        positions: &mut [f32],
        velocities: &mut [f32],
    ) {
        let row = [positions, velocities];
        if self.gauged {
            dispatch!(self.backend, simd => advance::<_, true>(simd, *self, terms, row));
        } else {
            dispatch!(self.backend, simd => advance::<_, false>(simd, *self, terms, row));
        }
    }
}

/// The positions at a chunk's sites, and at their next neighbours along each axis.
pub(super) struct Neighbourhood<S: Simd> {
    pub(super) here: [Vector<S>; 5],
    pub(super) next: [[Vector<S>; 5]; 3],
}

impl<S: Simd> Neighbourhood<S> {
    #[inline(always)]
    pub(super) fn load(chunk: chunk::Chunk<S>, stencil: Stencil<'_>, gauged: bool) -> Self {
        let fields = Fields.components(gauged);
        let here = chunk.load(stencil.here, fields);
        let next = [
            chunk.load(stencil.next_x, fields),
            chunk.load(stencil.next_y, fields),
            // Nothing needs `A_z` further along `z`.
            chunk.ahead(stencil.here, fields, 4, here),
        ];
        Self { here, next }
    }

    /// The angle of the plaquette that spans axes `i` and `j`, over the spacing.
    #[inline(always)]
    pub(super) fn curl(&self, i: usize, j: usize) -> Vector<S> {
        (self.next[i][2 + j] - self.here[2 + j]) - (self.next[j][2 + i] - self.here[2 + i])
    }
}

/// `(re + i·im) · (cos + i·sin)`.
#[inline(always)]
pub(super) fn rotate<S: Simd>(
    [re, im]: [Vector<S>; 2],
    [sin, cos]: [Vector<S>; 2],
) -> [Vector<S>; 2] {
    [re.mul_sub(cos, im * sin), im.mul_add(cos, re * sin)]
}

#[inline(always)]
fn link_terms<S: Simd, const GAUGED: bool>(
    simd: S,
    kernel: Kernel,
    stencil: Stencil<'_>,
    terms: LinkTerms<&mut [f32]>,
    upcoming: [&[f32]; 2],
) {
    let (a, zero) = (kernel.spacing, Vector::<S>::splat(simd, 0.0));
    chunk::for_each(
        simd,
        kernel.len,
        #[inline(always)]
        |chunk| {
            for row in upcoming {
                chunk.prefetch(row, Fields.components(GAUGED));
            }
            let fields = Neighbourhood::load(chunk, stencil, GAUGED);
            let [re, im, a_x, a_y, a_z] = fields.here;
            let (mut phases, mut plaquettes) = ([[zero; 2]; 3], [zero; 3]);
            if GAUGED {
                let [x, y, z, xy, xz, yz] = trig::Angle::of(
                    simd,
                    [
                        a_x * a,
                        a_y * a,
                        a_z * a,
                        fields.curl(0, 1) * a,
                        fields.curl(0, 2) * a,
                        fields.curl(1, 2) * a,
                    ],
                );
                phases = [x.sin_cos(), y.sin_cos(), z.sin_cos()];
                plaquettes = [xy.sin(), xz.sin(), yz.sin()];
            }

            let [xy, xz, yz] = plaquettes;
            let mut force = [xy + xz, yz - xy, -(xz + yz)];
            let mut hops = [re * -6.0, im * -6.0];
            let mut passed = [[re, im]; 3];
            for axis in 0..3 {
                let mut next = [fields.next[axis][0], fields.next[axis][1]];
                if GAUGED {
                    let [sin, cos] = phases[axis];
                    next = rotate::<S>(next, [sin, cos]);
                    passed[axis] = [re.mul_add(cos, im * sin), im.mul_sub(cos, re * sin)];
                    let current = re.mul_sub(next[1], im * next[0]);
                    force[axis] = current.mul_add(kernel.current_weight, force[axis]);
                }
                hops = [hops[0] + next[0], hops[1] + next[1]];
            }

            let ([x, y, z], [g_x, g_y, g_z]) = (passed, force);
            let own = [hops[0], hops[1], z[0], z[1], g_x, g_y, g_z];
            chunk.store(terms.own, Own.components(GAUGED), own);
            chunk.store(terms.to_x, Passed.components(GAUGED), [x[0], x[1], xy, xz]);
            chunk.store(terms.to_y, Passed.components(GAUGED), [y[0], y[1], xy, yz]);
        },
    );
}

#[inline(always)]
fn advance<S: Simd, const GAUGED: bool>(
    simd: S,
    kernel: Kernel,
    terms: Incoming<'_>,
    [positions, velocities]: [&mut [f32]; 2],
) {
    let Kernel { len, dt, .. } = kernel;
    let (fields, own) = (Fields.components(GAUGED), Own.components(GAUGED));
    let passed = Passed.components(GAUGED);
    let mut previous = [Vector::<S>::splat(simd, 0.0); 4];
    previous[0] = chunk::last_site(simd, terms.here.own, len, own, 2);
    previous[1] = chunk::last_site(simd, terms.here.own, len, own, 3);
    if GAUGED {
        previous[2] = chunk::last_site(simd, terms.here.to_x, len, passed, 3);
        previous[3] = chunk::last_site(simd, terms.here.to_y, len, passed, 3);
    }
    chunk::for_each(
        simd,
        len,
        #[inline(always)]
        |chunk| {
            let [hops_re, hops_im, z_re, z_im, g_x, g_y, g_z] = chunk.load(terms.here.own, own);
            let [x_re, x_im, xy_from_x, xz_from_x] = chunk.load(terms.from_x, passed);
            let [y_re, y_im, xy_from_y, yz_from_y] = chunk.load(terms.from_y, passed);
            let mut position: [_; 5] = chunk.load(positions, fields);
            let mut velocity: [_; 5] = chunk.load(velocities, fields);

            let [re, im, ..] = position;
            let laplacian_re = (hops_re + x_re) + (y_re + chunk.behind(&mut previous[0], z_re));
            let laplacian_im = (hops_im + x_im) + (y_im + chunk.behind(&mut previous[1], z_im));
            let excess = re.mul_add(re, im.mul_sub(im, kernel.sigma * kernel.sigma));
            let restoring = excess * -kernel.lambda;
            let mut force = position;
            force[0] = laplacian_re.mul_add(kernel.per_area, restoring * re);
            force[1] = laplacian_im.mul_add(kernel.per_area, restoring * im);
            if GAUGED {
                let [.., xz] = chunk.load::<4>(terms.here.to_x, passed);
                let [.., yz] = chunk.load::<4>(terms.here.to_y, passed);
                let xz_from_z = chunk.behind(&mut previous[2], xz);
                let yz_from_z = chunk.behind(&mut previous[3], yz);
                force[2] = (g_x - xy_from_y - xz_from_z) * -kernel.per_volume;
                force[3] = (g_y + xy_from_x - yz_from_z) * -kernel.per_volume;
                force[4] = (g_z + xz_from_x + yz_from_y) * -kernel.per_volume;
            }

            for field in 0..fields {
                let acceleration = velocity[field].mul_add(-kernel.damping, force[field]);
                velocity[field] = acceleration.mul_add(dt, velocity[field]);
                position[field] = velocity[field].mul_add(dt, position[field]);
            }
            chunk.store(positions, fields, position);
            chunk.store(velocities, fields, velocity);
        },
    );
}
