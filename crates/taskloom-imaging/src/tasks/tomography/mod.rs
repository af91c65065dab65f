//! Tasks that turn projections into slices.

pub(super) mod backproject;
pub(super) mod center_of_rotation;
pub(super) mod fft;
pub(super) mod filter;
pub(super) mod filter_stripes;
pub(super) mod flat_field_correct;
pub(super) mod forwardproject;
mod fourier;
pub(super) mod ifft;
pub(super) mod retrieve_phase;
mod tiles;

use taskloom_stream::{Context, Frame, Layout, TaskResult};

/// The width and height of a sinogram or a slice.
fn real_plane(frame: &Frame) -> TaskResult<[usize; 2]> {
    match (frame.layout(), frame.shape().sides()) {
        (Layout::Real, [width, height, 1]) => Ok([width, height]),
        (Layout::Real, _) => Err(format!(
            "the frames must be planes, not {}; `slice` splits volumes",
            frame.shape()
        )
        .into()),
        _ => Err("the frames must be real, not complex; is `ifft` missing?".into()),
    }
}

/// Calls `fill` on all workers with the number and the values of each run of `len` values.
fn for_each_band(
    values: &mut [f32],
    len: usize,
    cx: &Context,
    fill: impl Fn(usize, &mut [f32]) + Sync,
) -> TaskResult {
    cx.for_each(values.chunks_mut(len).enumerate(), |(number, band)| {
        fill(number, band)
    })
}
