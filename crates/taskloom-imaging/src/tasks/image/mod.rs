//! Tasks that work on one image at a time.

pub(super) mod bin;
pub(super) mod binarize;
pub(super) mod blur;
pub(super) mod calculate;
pub(super) mod clip;
pub(super) mod crop;
pub(super) mod flip;
pub(super) mod median_filter;
pub(super) mod pad;
mod plane;
pub(super) mod rescale;
pub(super) mod subtract;
pub(super) mod swap_quadrants;
pub(super) mod transpose;
