//! Work that is kept off the caller's thread.

use std::panic::resume_unwind;
use std::thread;

use crate::error::{Result, TaskloomError, TaskloomErrorKind};

/// Calls `body` on a thread that stands in for the caller's, whose stack may be too small: parsers
/// recurse, and a thread that waits for the executor also runs tasks. The standard library also gives
/// a waiting thread a handle that, for the main thread, is never freed and shows in valgrind as a leak.
pub(crate) fn on_own_thread<T: Send + 'static>(
    body: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    let thread = thread::Builder::new().name("taskloom-c".into()).spawn(body);
    let thread = thread.map_err(|cause| {
        let message = format!("cannot start a thread: {cause}");
        TaskloomError::new(TaskloomErrorKind::Other, message)
    })?;
    Ok(thread.join().unwrap_or_else(|panic| resume_unwind(panic)))
}
