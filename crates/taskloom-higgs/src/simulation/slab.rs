//! A range of `x` with its fields, and the faces through which slabs act on each other.
//!
//! A step of a slab is one sweep over its memory, with `y` outermost, so that only a few thin
//! layers of rows are live and they stay in cache. Each row's link terms are computed just before
//! the row moves. Two kinds must be computed earlier, because they need rows that will have moved
//! by then: those of the last `y`, which wraps around, and those of the last `x`, the [`Face`].

use std::ops::Range;

use crate::error::Result;
use crate::kernel::{Content, Incoming, Kernel, LinkTerms, Rows, Stencil};
use crate::settings::Size;

/// The fields at one site.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Site {
    /// The real and imaginary part of the scalar field `φ`.
    pub phi: [f32; 2],
    /// Its velocity `v`.
    pub velocity: [f32; 2],
    /// The gauge field `A` on the links towards larger `x`, `y` and `z`.
    pub link: [f32; 3],
    /// The electric field `E` on those links.
    pub electric: [f32; 3],
}

/// The link terms of a slab's last plane, which the next slab needs too.
#[derive(Debug)]
pub(super) struct Face(Terms);

impl Face {
    pub(super) fn new(kernel: &Kernel, size: Size) -> Result<Self> {
        Terms::new(kernel, [size.sides()[1]; 3]).map(Self)
    }

    pub(super) fn update(&mut self, lower: &Slab, upper: &Slab) {
        let last_x = lower.planes.len() - 1;
        for y in 0..lower.ny() {
            let stencil = lower.stencil(last_x, y, upper);
            let upcoming = [
                lower.positions.row_or_last(lower.row(last_x, y + 2)),
                upper.positions.row_or_last(upper.row(0, y + 1)),
            ];
            lower
                .kernel
                .link_terms(stencil, self.0.rows_mut([y; 3]), upcoming);
        }
    }
}

#[derive(Debug)]
pub(crate) struct Slab {
    pub(super) kernel: Kernel,
    /// Of the whole lattice.
    pub(super) size: Size,
    pub(super) planes: Range<usize>,
    pub(super) positions: Rows,
    pub(super) velocities: Rows,
    /// The terms of the last `y`.
    wrapped: Terms,
    /// The terms of the other rows, each for as long as a neighbour needs them.
    recent: Terms,
}

impl Slab {
    pub(super) fn new(kernel: &Kernel, size: Size, planes: Range<usize>) -> Result<Self> {
        let (rows, inner) = (planes.len() * size.sides()[1], planes.len() - 1);
        Ok(Self {
            kernel: *kernel,
            size,
            planes,
            positions: kernel.rows(Content::Fields, rows)?,
            velocities: kernel.rows(Content::Fields, rows)?,
            wrapped: Terms::new(kernel, [inner; 3])?,
            recent: Terms::new(kernel, [1, 2, 2 * inner])?,
        })
    }

    /// Takes one step, given the faces with the slab before and the slab after.
    pub(super) fn advance(&mut self, before: &Face, after: &Face) {
        let (thickness, ny) = (self.planes.len(), self.ny());
        let (last_x, last_y) = (thickness - 1, ny - 1);
        let recent_rows = |x: usize, y: usize| [0, x % 2, y % 2 * last_x + x];

        for x in 0..last_x {
            let stencil = inner_stencil(&self.positions, last_y * thickness + x, x);
            let upcoming = [self.positions.row(x + 1), self.velocities.row(x)];
            self.kernel
                .link_terms(stencil, self.wrapped.rows_mut([x; 3]), upcoming);
        }
        for y in 0..ny {
            for x in 0..thickness {
                let row = y * thickness + x;
                if x < last_x && y < last_y {
                    let stencil = inner_stencil(&self.positions, row, row + thickness);
                    let terms = self.recent.rows_mut(recent_rows(x, y));
                    let upcoming = [
                        self.positions.row_or_last(row + thickness + 2),
                        self.velocities.row_or_last(row + 1),
                    ];
                    self.kernel.link_terms(stencil, terms, upcoming);
                }
                let find = |x, y| match (x == last_x, y == last_y) {
                    (true, _) => (&after.0, [y; 3]),
                    (false, true) => (&self.wrapped, [x; 3]),
                    (false, false) => (&self.recent, recent_rows(x, y)),
                };
                let here = find(x, y);
                let from_x = x.checked_sub(1).map_or((&before.0, [y; 3]), |x| find(x, y));
                let from_y = find(x, y.checked_sub(1).unwrap_or(last_y));
                let terms = Incoming {
                    here: here.0.rows(here.1),
                    from_x: from_x.0.to_x.row(from_x.1[1]),
                    from_y: from_y.0.to_y.row(from_y.1[2]),
                };
                let positions = self.positions.row_mut(row);
                self.kernel
                    .advance(terms, positions, self.velocities.row_mut(row));
            }
        }
    }

    /// The sites whose coordinates are multiples of `stride`, with `z` varying fastest.
    pub(crate) fn positions(&self, stride: usize) -> impl Iterator<Item = [usize; 3]> + use<> {
        self.size.positions_in(self.planes.clone(), stride)
    }

    #[inline]
    pub(crate) fn site(&self, [x, y, z]: [usize; 3]) -> Site {
        let row = self.row(x - self.planes.start, y);
        let [re, im, link @ ..] = self.positions.get::<5>(row, z);
        let [v_re, v_im, electric @ ..] = self.velocities.get::<5>(row, z);
        Site {
            phi: [re, im],
            velocity: [v_re, v_im],
            link,
            electric,
        }
    }

    #[inline]
    pub(crate) fn set_site(&mut self, [x, y, z]: [usize; 3], site: Site) {
        let row = self.row(x - self.planes.start, y);
        let join = |[re, im]: [f32; 2], [x, y, z]: [f32; 3]| [re, im, x, y, z];
        self.positions.set(row, z, join(site.phi, site.link));
        self.velocities
            .set(row, z, join(site.velocity, site.electric));
    }

    pub(super) fn fill(&mut self, mut site: impl FnMut([usize; 3]) -> Site) {
        self.positions(1)
            .for_each(|position| self.set_site(position, site(position)));
    }

    /// The violation of Gauss's law at a site, given the slab before this one.
    pub(crate) fn gauss_residual(&self, position: [usize; 3], before: &Self) -> f32 {
        let site = self.site(position);
        let mut divergence = 0.0;
        for (axis, side) in self.size.sides().into_iter().enumerate() {
            let mut back = position;
            back[axis] = (back[axis] + side - 1) % side;
            let slab = if self.planes.contains(&back[0]) {
                self
            } else {
                before
            };
            divergence += site.electric[axis] - slab.site(back).electric[axis];
        }
        let charge = site.phi[0] * site.velocity[1] - site.phi[1] * site.velocity[0];
        divergence + charge * self.kernel.charge_weight()
    }

    pub(super) fn ny(&self) -> usize {
        self.size.sides()[1]
    }

    /// The number of a row, with `x` counted from the slab's first plane.
    pub(super) fn row(&self, x: usize, y: usize) -> usize {
        y * self.planes.len() + x
    }

    /// The positions around any row, given the slab after this one.
    pub(super) fn stencil<'a>(&'a self, x: usize, y: usize, after: &'a Self) -> Stencil<'a> {
        let (slab, next_x) = if x + 1 < self.planes.len() {
            (self, x + 1)
        } else {
            (after, 0)
        };
        Stencil {
            here: self.positions.row(self.row(x, y)),
            next_x: slab.positions.row(slab.row(next_x, y)),
            next_y: self.positions.row(self.row(x, (y + 1) % self.ny())),
        }
    }
}

fn inner_stencil(positions: &Rows, row: usize, next_y: usize) -> Stencil<'_> {
    Stencil {
        here: positions.row(row),
        next_x: positions.row(row + 1),
        next_y: positions.row(next_y),
    }
}

/// Room for [`LinkTerms`]. Its three parts are numbered separately.
#[derive(Debug)]
struct Terms {
    own: Rows,
    to_x: Rows,
    to_y: Rows,
}

impl Terms {
    fn new(kernel: &Kernel, [own, to_x, to_y]: [usize; 3]) -> Result<Self> {
        Ok(Self {
            own: kernel.rows(Content::Own, own)?,
            to_x: kernel.rows(Content::Passed, to_x)?,
            to_y: kernel.rows(Content::Passed, to_y)?,
        })
    }

    #[inline]
    fn rows(&self, [own, to_x, to_y]: [usize; 3]) -> LinkTerms<&[f32]> {
        LinkTerms {
            own: self.own.row(own),
            to_x: self.to_x.row(to_x),
            to_y: self.to_y.row(to_y),
        }
    }

    #[inline]
    fn rows_mut(&mut self, [own, to_x, to_y]: [usize; 3]) -> LinkTerms<&mut [f32]> {
        LinkTerms {
            own: self.own.row_mut(own),
            to_x: self.to_x.row_mut(to_x),
            to_y: self.to_y.row_mut(to_y),
        }
    }
}
