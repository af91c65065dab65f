//! The arithmetic, one row of sites along `z` at a time, in vector instructions.
//!
//! Everything generic over [`Simd`](fearless_simd::Simd) is `#[inline(always)]`: code gets an
//! instruction set's features only by being inlined into `dispatch!`.

/// Evaluates `$body` with `$simd` bound to the token of a [`Backend`].
macro_rules! dispatch {
    ($backend:expr, $simd:ident => $body:expr) => {
        match $backend {
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Backend::Avx512($simd) => dispatch!(@with $simd, $body),
            #[cfg(target_arch = "x86_64")]
            $crate::kernel::Backend::Avx2($simd) => dispatch!(@with $simd, $body),
            #[cfg(target_arch = "aarch64")]
            $crate::kernel::Backend::Neon($simd) => dispatch!(@with $simd, $body),
            $crate::kernel::Backend::Portable($simd) => dispatch!(@with $simd, $body),
        }
    };
    (@with $simd:ident, $body:expr) => {
        fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
    };
}

mod backend;
mod chunk;
mod measure;
mod prefetch;
mod rows;
mod step;
mod trig;

use backend::Backend;
pub use backend::InstructionSet;
pub(crate) use measure::{Surroundings, Tally};
pub(crate) use rows::Rows;
pub(crate) use step::{Incoming, LinkTerms};

use crate::error::Result;
use crate::settings::Settings;

/// The numbers that a site has in each kind of row. Those of the gauge field come last, and are
/// not stored when it is locked.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Content {
    /// `φ` and `A`, or their velocities `v` and `E`.
    Fields,
    /// The part of a site's forces that comes from its own links; see [`LinkTerms`].
    Own,
    /// What a site's links add to the forces on one neighbour.
    Passed,
    /// The angle of the scalar field along each link, and the gradient energy.
    Angles,
    /// `σ − |φ|`.
    Depth,
}

impl Content {
    #[inline(always)]
    pub(crate) const fn components(self, gauged: bool) -> usize {
        match (self, gauged) {
            (Self::Own, true) => 7,
            (Self::Fields, true) => 5,
            (Self::Own, false) | (Self::Passed, true) | (Self::Angles, _) => 4,
            (Self::Fields | Self::Passed, false) => 2,
            (Self::Depth, _) => 1,
        }
    }
}

/// A row of positions, and those one site further along `x` and `y`.
#[derive(Clone, Copy)]
pub(crate) struct Stencil<'a> {
    pub(crate) here: &'a [f32],
    pub(crate) next_x: &'a [f32],
    pub(crate) next_y: &'a [f32],
}

/// The model's constants and the instructions to apply them with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel {
    backend: Backend,
    gauged: bool,
    /// The sites in a row.
    len: usize,
    spacing: f32,
    dt: f32,
    damping: f32,
    lambda: f32,
    sigma: f32,
    /// `1/a²` and `1/a³`.
    per_area: f32,
    per_volume: f32,
    /// `a²g²/2`: the weight of a link's current beside that of a plaquette.
    current_weight: f32,
    /// `a·g²/2`: the weight of the charge in Gauss's law.
    charge_weight: f32,
}

impl Kernel {
    pub(crate) fn new(settings: &Settings, set: InstructionSet, len: usize) -> Self {
        let (a, g) = (settings.spacing, settings.coupling);
        Self {
            backend: Backend::new(set),
            gauged: !settings.global,
            len,
            spacing: a as f32,
            dt: settings.dt as f32,
            damping: settings.damping as f32,
            lambda: settings.lambda as f32,
            sigma: settings.sigma as f32,
            per_area: (1.0 / (a * a)) as f32,
            per_volume: (1.0 / (a * a * a)) as f32,
            current_weight: (a * a * g * g / 2.0) as f32,
            charge_weight: (a * g * g / 2.0) as f32,
        }
    }

    pub(crate) fn instruction_set(&self) -> InstructionSet {
        self.backend.instruction_set()
    }

    pub(crate) fn charge_weight(&self) -> f32 {
        self.charge_weight
    }

    /// Zeroed rows, laid out for this kernel.
    pub(crate) fn rows(&self, content: Content, count: usize) -> Result<Rows> {
        let components = content.components(self.gauged);
        Rows::new(count, self.len, components, self.backend.lanes())
    }
}
