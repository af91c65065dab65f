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
//! # Ok::<(), taskloom_profile::Error>(())
//! ```

mod analysis;
mod error;
mod export;
mod profile;
mod read;
mod timeline;
mod view;

pub use analysis::{Analysis, CriticalTask};
pub use error::Error;
pub use export::Format;
pub use profile::Profile;
pub use view::{Server, Viewer, Window};

/// Pushes with a quarter's growth instead of doubling, for lists that take most of the memory.
#[inline]
fn push_frugally<T>(list: &mut Vec<T>, value: T) {
    if list.len() == list.capacity() {
        list.reserve_exact(list.len() / 4 + 4);
    }
    list.push(value);
}
