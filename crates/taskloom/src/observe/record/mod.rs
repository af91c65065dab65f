//! Recording profiles.
//!
//! Each worker encodes events into its own [lane](lane::Lane), without a lock or a
//! read-modify-write. The lanes of an executor make up a [`Tape`]. A full lane is written to the
//! file by its worker, so memory is bounded; the others are written by a thread ten times a second,
//! so a crash loses little. The file is always in the binary format while the program runs: Chrome
//! JSON and the summary are made from it at the end, which keeps their cost out of the timings.

mod clock;
mod cursor;
pub(super) mod environment;
mod lane;
mod pen;
mod profiler;
mod recording;
mod sink;
mod tape;

pub(crate) use pen::{Mark, ShapeMemo};
pub use profiler::Profiler;
pub(super) use tape::{Owner, Tape};
