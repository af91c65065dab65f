//! Tasks that bring frames in and out.

pub(super) mod dummy_data;
mod files;
pub(super) mod memory_in;
pub(super) mod memory_out;
pub(super) mod monitor;
pub(super) mod null;
mod numbering;
pub(super) mod read;
pub(super) mod sleep;
pub(super) mod stdin;
pub(super) mod write;
