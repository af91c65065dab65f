//! The kinds of task that are more than a closure, each with the methods of `Graph` that add it.

mod future;
mod local;
mod module;
mod runtime;
mod shared;
mod structured;
mod subflow;

pub use module::Module;
pub use runtime::Runtime;
pub use shared::{SharedGraph, SharedGraphGuard};
pub use subflow::Subflow;
