//! The binary profile format, and the way from its bytes to spans.
//!
#![doc = include_str!("README.md")]

mod events;
mod index;
mod kind;
mod shape;
mod spans;
pub(super) mod wire;

use std::{fmt, io};

pub use events::{Action, Ending, Event, Events, Origin, Share};
pub use kind::Kind;
pub use shape::Shape;
pub use spans::{Role, Row, Span, Tracer};
pub use wire::{MAGIC, record_header};

/// The most workers and named rows in one profile.
pub const MAX_ROWS: usize = 1 << 18;
/// The latest time in a profile, in nanoseconds: about two years. Sums of times stay in range.
pub const LATEST: u64 = 1 << 56;
/// How deep calls may nest on one worker.
pub const MAX_LEVELS: usize = 1 << 15;

/// The error for a profile that is beyond a limit, or of another format or version.
#[cold]
pub fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// The error for a damaged profile.
#[cold]
pub fn corrupt(what: impl fmt::Display) -> io::Error {
    invalid(format!("the profile is corrupt: {what}"))
}
