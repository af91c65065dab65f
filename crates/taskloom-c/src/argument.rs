//! Reading the pointers that C passes. Each must be null, which is an error, or valid.

use std::ffi::{CStr, c_char, c_void};
use std::path::Path;

use crate::error::{Result, TaskloomError};

pub(crate) fn null(name: &str) -> TaskloomError {
    TaskloomError::argument(format!("`{name}` is null"))
}

pub(crate) fn non_null<T>(pointer: *const T, name: &str) -> Result<()> {
    if pointer.is_null() {
        return Err(null(name));
    }
    Ok(())
}

pub(crate) unsafe fn object<'a, T>(pointer: *const T, name: &str) -> Result<&'a T> {
    // SAFETY: the caller's promise.
    unsafe { pointer.as_ref() }.ok_or_else(|| null(name))
}

pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    non_null(pointer, name)?;
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(pointer) }.to_str();
    text.map_err(|_| TaskloomError::argument(format!("`{name}` is not UTF-8")))
}

pub(crate) unsafe fn path<'a>(pointer: *const c_char, name: &str) -> Result<&'a Path> {
    #[cfg(unix)]
    if !pointer.is_null() {
        use std::os::unix::ffi::OsStrExt;
        // SAFETY: the caller's promise.
        let bytes = unsafe { CStr::from_ptr(pointer) }.to_bytes();
        return Ok(std::ffi::OsStr::from_bytes(bytes).as_ref());
    }
    // SAFETY: the caller's promise.
    unsafe { text(pointer, name) }.map(Path::new)
}

/// Checks that `count` items can start at `start`. A negative count, cast to `size_t`, cannot.
pub(crate) fn check_array<T>(start: *const T, count: usize, name: &str) -> Result<()> {
    non_null(start, name)?;
    if !start.is_aligned() || count > isize::MAX as usize / size_of::<T>() {
        let message = format!("`{name}` is not an aligned array of {count} items");
        return Err(TaskloomError::argument(message));
    }
    Ok(())
}

/// What a callback is given back.
#[derive(Clone, Copy)]
pub(crate) struct User(*mut c_void);

// SAFETY: the header says that callbacks come on any thread.
unsafe impl Send for User {}
// SAFETY: as above.
unsafe impl Sync for User {}

impl User {
    pub(crate) fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub(crate) fn pointer(self) -> *mut c_void {
        self.0
    }
}
