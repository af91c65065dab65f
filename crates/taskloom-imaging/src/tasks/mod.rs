//! The standard tasks. Each is one file with a function `task`, listed here.

mod device;
mod image;
mod io;
mod kernels;
mod shape;
mod tomography;

use taskloom_stream::TaskType;

pub(crate) const STANDARD: &[fn() -> TaskType] = &[
    io::read::task,
    io::write::task,
    io::dummy_data::task,
    io::null::task,
    io::stdin::task,
    io::memory_in::task,
    io::memory_out::task,
    io::monitor::task,
    io::sleep::task,
    shape::average::task,
    shape::stack::task,
    shape::slice::task,
    shape::flatten::task,
    shape::repeat::task,
    shape::buffer::task,
    shape::interpolate::task,
    shape::transpose_projections::task,
    image::crop::task,
    image::pad::task,
    image::flip::task,
    image::transpose::task,
    image::bin::task,
    image::rescale::task,
    image::blur::task,
    image::median_filter::task,
    image::clip::task,
    image::binarize::task,
    image::subtract::task,
    image::calculate::task,
    image::swap_quadrants::task,
    tomography::flat_field_correct::task,
    tomography::fft::task,
    tomography::ifft::task,
    tomography::filter::task,
    tomography::filter_stripes::task,
    tomography::retrieve_phase::task,
    tomography::center_of_rotation::task,
    tomography::backproject::task,
    tomography::forwardproject::task,
];

/// These are sound only if the kernels that they are given are.
pub(crate) const KERNELS: &[fn() -> TaskType] =
    &[kernels::opencl::task, kernels::opencl_reduce::task];

/// The bound of a side or a count that has no smaller one.
const MAX: usize = u32::MAX as usize;
