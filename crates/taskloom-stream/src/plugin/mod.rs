//! Tasks in shared libraries.
//!
//! `abi` is all that the two sides have in common: C structs and functions. `host` makes a
//! [`TaskType`](crate::TaskType) of a plugin's table, and `guest` makes such a table of a `TaskType`.
//! A Rust plugin has its own copy of this crate and of the standard library, so:
//!
//! - Memory is freed by the side that allocated it. Frames cross without a copy, as `foreign` values
//!   that call their owner when dropped. Text and metadata are copied.
//! - Every function that the other side calls catches panics, and reports them as it does errors.
//! - The plugin has no executor and no pool. Its `Context` calls the host's.
#![allow(unsafe_code)]

mod abi;
mod convert;
mod foreign;
mod guest;
mod host;

pub(crate) use foreign::Foreign;
pub use guest::Export;
pub(crate) use guest::Link;

/// Makes a crate of type `cdylib` a plugin with the given [`TaskType`](crate::TaskType)s.
///
/// The tasks are written as built-in ones are, and behave alike. The program that
/// [loads](crate::Registry::load_plugins) them may come from another compiler or a later release.
/// `taskloom new-plugin NAME` writes such a crate.
///
/// ```
/// use taskloom_stream::{Context, Frame, Processor, TaskResult, TaskType, plugin, settings};
///
/// settings! {
///     /// Changes the sign of every value.
///     struct Negate: "negate" {}
/// }
///
/// impl Processor for Negate {
///     fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
///         cx.map(&inputs[0], |value| -value)
///     }
/// }
///
/// plugin!(TaskType::processor(1, |negate: Negate, _| Ok(negate)));
/// ```
#[macro_export]
macro_rules! plugin {
    ($($task_type:expr),+ $(,)?) => {
        const _: () = {
            #[unsafe(no_mangle)]
            extern "C" fn taskloom_plugin(_host_version: u32) -> *const ::std::ffi::c_void {
                static EXPORT: ::std::sync::LazyLock<$crate::__Export> =
                    ::std::sync::LazyLock::new(|| {
                        $crate::__Export::new(|| ::std::vec![$($task_type),+])
                    });
                EXPORT.table()
            }
        };
    };
}
