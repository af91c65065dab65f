//! Reads, analyses and shows profiles. The `taskloom profile` command is a front end to this crate.
//!
//! A program makes a profile when it runs with `TASKLOOM_PROFILE=run.tlp`, or through
//! [`taskloom::Profiler`]. Taskflow's JSON and TFPX profiles can be read too.
//!
//! ```no_run
//! use taskloom_profile::{Format, Profile};
//!
//! let profile = Profile::open("run.tlp")?;
//! if let Some(analysis) = profile.analysis() {
//!     println!("at most {:.1} times faster than on one worker", analysis.parallelism());
//! }
//! profile.save(Format::Html, "run.html")?;
//! # Ok::<(), std::io::Error>(())
//! ```

mod analysis;
mod export;
mod profile;
mod read;
mod timeline;
mod view;

use std::{fmt, io};

pub use analysis::{Analysis, CriticalTask};
pub use export::Format;
pub use profile::Profile;
pub use view::Server;

/// What the server does for each request, for tests and benchmarks. Not stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::view::{Viewer, Window};
}

/// Runs the snippets of the manual as tests.
#[cfg(doctest)]
#[doc = include_str!("../../../docs/profiling.md")]
struct Manual;

/// Says what was being done, and keeps the kind.
fn during(error: io::Error, attempt: fmt::Arguments<'_>) -> io::Error {
    io::Error::new(error.kind(), format!("{attempt}: {error}"))
}

/// Pushes with a quarter's growth instead of doubling, for lists that take most of the memory.
#[inline]
fn push_frugally<T>(list: &mut Vec<T>, value: T) {
    if list.len() == list.capacity() {
        list.reserve_exact(list.len() / 4 + 4);
    }
    list.push(value);
}
