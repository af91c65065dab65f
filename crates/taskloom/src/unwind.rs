//! Containing the panics of users' code.

use std::any::Any;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::{Error, ErrorKind};

/// What a panic carries.
pub(crate) type Payload = Box<dyn Any + Send>;

/// The payload with which a scope leaves a task whose run has been stopped.
pub(crate) struct Cancelled;

/// Calls `body` and catches its panic. The panic is always reported to whoever owns the state that
/// it may have broken, as with a thread's join handle, so unwind safety is asserted.
#[inline]
pub(crate) fn catch<R>(body: impl FnOnce() -> R) -> Result<R, Payload> {
    catch_unwind(AssertUnwindSafe(body))
}

/// Calls users' code whose panic has nowhere to go. The panic hook has already printed it.
pub(crate) fn contain(body: impl FnOnce()) {
    if let Err(payload) = catch(body) {
        // A payload's destructor can panic in turn, without end.
        if let Err(second) = catch(|| drop(payload)) {
            std::mem::forget(second);
        }
    }
}

/// The error for a panic of `culprit`.
#[cold]
pub(crate) fn to_error(culprit: impl Display, payload: Payload) -> Error {
    if payload.is::<Cancelled>() {
        return Error::cancelled();
    }
    let text = match payload.downcast_ref::<String>() {
        Some(text) => Some(text.as_str()),
        None => payload.downcast_ref::<&str>().copied(),
    };
    let message = match text {
        Some(text) => format!("{culprit} panicked: {text}"),
        None => format!("{culprit} panicked"),
    };
    Error::new(ErrorKind::Panicked, message).with_payload(payload)
}

/// Aborts the process if it is dropped.
///
/// Users' panics are caught where their code is called. This covers a bug of the scheduler itself,
/// where unwinding would free a stack frame that other threads still use.
pub(crate) struct AbortOnUnwind;

impl AbortOnUnwind {
    #[inline]
    pub(crate) fn disarm(self) {
        std::mem::forget(self);
    }
}

impl Drop for AbortOnUnwind {
    fn drop(&mut self) {
        eprintln!("taskloom: the scheduler panicked while tasks were running; aborting");
        std::process::abort();
    }
}
