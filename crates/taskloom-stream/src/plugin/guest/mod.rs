//! The side of a plugin written in Rust.
//!
//! `export` describes its [`TaskType`](crate::TaskType)s in C, `entries` turns the host's calls into
//! calls of the traits, and `link` turns those of a [`Context`](crate::Context) into calls of the host.

mod entries;
mod export;
mod link;

pub use export::Export;
pub(crate) use link::Link;
