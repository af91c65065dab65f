//! Everything that is read from or written to disk.

mod atomic;
mod checkpoint;
mod digits;
mod dump;
mod folder;
mod frame;
mod lines;
mod pieces;
mod recorder;
mod site_table;
pub(crate) mod vtk;

pub(crate) use atomic::write;
pub(crate) use checkpoint::Checkpoint;
pub(crate) use digits::Digits;
pub(crate) use dump::{Due, Dump};
pub(crate) use folder::{ENERGY, Folder, SETTINGS, frame_name, frame_number, names_in};
pub(crate) use frame::Frame;
pub(crate) use lines::{for_each_row, number, read_text};
pub(crate) use recorder::Recorder;
pub(crate) use site_table::SiteTable;
