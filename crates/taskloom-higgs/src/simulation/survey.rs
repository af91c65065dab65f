//! Measuring a slab, and keeping its part of a frame while the slab moves on.

use super::slab::Slab;
use crate::error::Result;
use crate::kernel::{Content, Rows, Stencil, Surroundings, Tally};
use crate::memory;

/// What was last found out about one slab.
#[derive(Debug, Default)]
pub(super) struct Survey {
    pub(super) blown_up: bool,
    /// One for each plane, so that the order of summation does not depend on the slabs.
    pub(super) tallies: Vec<Tally>,
    /// `σ − |φ|` at the sites of the frame, with `z` varying fastest.
    pub(super) depths: Vec<f32>,
}

impl Survey {
    /// Only looks for a blow-up. A velocity that is not finite has already spoiled its position.
    pub(super) fn check(&mut self, slab: &Slab) {
        self.blown_up = !slab.positions.is_finite();
    }

    /// Measures a slab, given with its neighbours. With a `stride`, also keeps the frame.
    pub(super) fn measure(
        &mut self,
        [before, slab, after]: [&Slab; 3],
        stride: Option<usize>,
    ) -> Result<()> {
        let (thickness, [_, ny, nz]) = (slab.planes.len(), slab.size.sides());
        self.tallies.clear();
        self.tallies.resize(thickness, Tally::default());
        if let Some(stride) = stride.filter(|_| self.depths.is_empty()) {
            self.depths = memory::filled(0.0, slab.positions(stride).count())?;
        }
        let mut depths = slab.kernel.rows(Content::Depth, 1)?;
        let mut angles = slab.kernel.rows(Content::Angles, thickness + 1)?;
        let mut next_angles = slab.kernel.rows(Content::Angles, thickness + 1)?;

        find_angles(slab, after, 0, &mut angles);
        for y in 0..ny {
            find_angles(slab, after, (y + 1) % ny, &mut next_angles);
            for (x, tally) in self.tallies.iter_mut().enumerate() {
                let (behind, back_x) = match x {
                    0 => (before, before.planes.len() - 1),
                    _ => (slab, x - 1),
                };
                let rows = Surroundings {
                    positions: slab.stencil(x, y, after),
                    angles: Stencil {
                        here: angles.row(x),
                        next_x: angles.row(x + 1),
                        next_y: next_angles.row(x),
                    },
                    velocities: [
                        slab.velocities.row(slab.row(x, y)),
                        behind.velocities.row(behind.row(back_x, y)),
                        slab.velocities.row(slab.row(x, (y + ny - 1) % ny)),
                    ],
                };
                tally.add(&slab.kernel.measure(rows, depths.row_mut(0)));

                let x = slab.planes.start + x;
                if let Some(stride) = stride.filter(|stride| x % stride == 0 && y % stride == 0) {
                    let plane = x / stride - slab.planes.start.div_ceil(stride);
                    let start = slab.size.reduced(stride).index([plane, y / stride, 0]);
                    let kept = depths.row(0)[..nz].iter().step_by(stride);
                    for (place, &depth) in self.depths[start..].iter_mut().zip(kept) {
                        *place = depth;
                    }
                }
            }
            std::mem::swap(&mut angles, &mut next_angles);
        }
        let mut sums = self.tallies.iter().flat_map(|tally| tally.sums);
        self.blown_up = !sums.all(f64::is_finite);
        Ok(())
    }
}

/// Finds the angles at one `y`, in the slab's planes and in the first plane after them.
fn find_angles(slab: &Slab, after: &Slab, y: usize, angles: &mut Rows) {
    let thickness = slab.planes.len();
    for x in 0..thickness {
        slab.kernel
            .link_angles(slab.stencil(x, y, after), angles.row_mut(x));
    }
    // That plane's links along `x` are not used, so it does not matter where they lead.
    let stencil = after.stencil(0, y, after);
    slab.kernel.link_angles(stencil, angles.row_mut(thickness));
}
