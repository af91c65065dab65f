//! Errors, and the barrier that keeps panics from C.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use taskloom_stream::ErrorKind;

/// The broad cause of an error. Later releases may add to these.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum TaskloomErrorKind {
    /// None of the others, such as a lack of threads or a bug in the library.
    Other = 0,
    /// An argument is null or otherwise unusable.
    Argument = 1,
    /// A pipeline or a JSON graph is malformed.
    Syntax = 2,
    /// No task or property has the given name.
    UnknownName = 3,
    /// A value has the wrong type or is out of range.
    Value = 4,
    /// The tasks are connected in a way that cannot run.
    Graph = 5,
    /// A device is missing or failed.
    Device = 6,
    /// A library cannot be loaded as a plugin.
    Plugin = 7,
    /// A task failed.
    Task = 8,
    /// The run was aborted.
    Aborted = 9,
}

/// Why a call failed.
pub struct TaskloomError {
    kind: TaskloomErrorKind,
    message: CString,
}

pub(crate) type Result<T> = std::result::Result<T, TaskloomError>;

pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{FFFD}")).unwrap_or_default()
}

impl TaskloomError {
    pub(crate) fn new(kind: TaskloomErrorKind, message: impl AsRef<str>) -> Self {
        let message = c_string(message.as_ref());
        Self { kind, message }
    }

    pub(crate) fn argument(message: impl AsRef<str>) -> Self {
        Self::new(TaskloomErrorKind::Argument, message)
    }
}

impl From<taskloom_stream::Error> for TaskloomError {
    fn from(error: taskloom_stream::Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Syntax => TaskloomErrorKind::Syntax,
            ErrorKind::UnknownName => TaskloomErrorKind::UnknownName,
            ErrorKind::Value => TaskloomErrorKind::Value,
            ErrorKind::Graph => TaskloomErrorKind::Graph,
            ErrorKind::Device => TaskloomErrorKind::Device,
            ErrorKind::Plugin => TaskloomErrorKind::Plugin,
            ErrorKind::Task => TaskloomErrorKind::Task,
            ErrorKind::Aborted => TaskloomErrorKind::Aborted,
            _ => TaskloomErrorKind::Other,
        };
        Self::new(kind, error.to_string())
    }
}

/// Runs `body`, and leaves its error or panic in `error`.
///
/// # Safety
/// `error` is null or valid for a write.
pub(crate) unsafe fn attempt(
    error: *mut *mut TaskloomError,
    body: impl FnOnce() -> Result<()>,
) -> bool {
    let result = catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        let message = format!("panicked: {}", text.unwrap_or("no message"));
        Err(TaskloomError::new(TaskloomErrorKind::Other, message))
    });
    let Err(failure) = result else {
        return true;
    };
    if !error.is_null() {
        // SAFETY: the caller's promise.
        unsafe { error.write(Box::into_raw(Box::new(failure))) };
    }
    false
}

/// Like [`attempt`], for a function that returns a new object or null.
pub(crate) unsafe fn create<T>(
    error: *mut *mut TaskloomError,
    body: impl FnOnce() -> Result<T>,
) -> *mut T {
    let mut object = ptr::null_mut();
    let keep = |made| object = Box::into_raw(Box::new(made));
    // SAFETY: the caller's promise.
    unsafe { attempt(error, || body().map(keep)) };
    object
}

/// # Safety
/// `object` is null, or comes from [`create`] and is not used again.
pub(crate) unsafe fn free<T>(object: *mut T) {
    if !object.is_null() {
        // SAFETY: the caller's promise.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(unsafe { Box::from_raw(object) })));
    }
}

/// The error's text, which lasts as long as the error does. Never null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_error_message(error: *const TaskloomError) -> *const c_char {
    // SAFETY: the caller's promise.
    let error = unsafe { error.as_ref() };
    error.map_or(c"`error` is null", |it| &it.message).as_ptr()
}

/// The error's broad cause, or `TASKLOOM_ERROR_KIND_ARGUMENT` for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_error_kind(error: *const TaskloomError) -> TaskloomErrorKind {
    // SAFETY: the caller's promise.
    unsafe { error.as_ref() }.map_or(TaskloomErrorKind::Argument, |error| error.kind)
}

/// Frees an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_error_free(error: *mut TaskloomError) {
    // SAFETY: the caller's promise.
    unsafe { free(error) }
}
