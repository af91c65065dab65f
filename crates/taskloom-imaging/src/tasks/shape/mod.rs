//! Tasks that change the number or order of frames.

pub(super) mod average;
pub(super) mod buffer;
pub(super) mod flatten;
pub(super) mod interpolate;
pub(super) mod repeat;
pub(super) mod slice;
pub(super) mod stack;
pub(super) mod transpose_projections;
