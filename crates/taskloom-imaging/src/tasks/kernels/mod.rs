//! Tasks that run users' OpenCL code.

pub(super) mod opencl;
pub(super) mod opencl_reduce;
mod source;
