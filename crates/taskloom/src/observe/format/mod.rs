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

/// Why a profile could not be read.
#[derive(Debug)]
pub enum ReadError {
    /// The system failed to read it.
    Io(io::Error),
    /// It is damaged, beyond a limit, or of another format or version.
    Invalid(String),
}

impl ReadError {
    #[cold]
    fn corrupt(what: impl fmt::Display) -> Self {
        Self::Invalid(format!("the profile is corrupt: {what}"))
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Invalid(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for ReadError {}
