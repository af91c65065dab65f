//! Text, values, shapes and failures in their C form. Both sides of the interface use this.

use std::cell::Cell;
use std::ffi::{CStr, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::{ptr, slice};

use super::abi::*;
use crate::{Layout, Shape, TaskResult, Value};

/// Runs `body` for the other side: null, or the message of its error or panic. The message lasts
/// until the next failure on this thread.
pub(super) fn answer(body: impl FnOnce() -> TaskResult) -> *const c_char {
    thread_local!(static MESSAGE: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
    let Err(message) = contain(body) else {
        return ptr::null();
    };
    let message = (message.replace('\0', "\u{FFFD}") + "\0").into_bytes();
    let start = message.as_ptr().cast();
    match MESSAGE.try_with(|kept| kept.set(message)) {
        Ok(()) => start,
        Err(_) => c"a call failed while its thread was ending".as_ptr(),
    }
}

/// Turns an error or a panic into the text that the engine would show for a built-in task.
pub(super) fn contain<T>(body: impl FnOnce() -> TaskResult<T>) -> Result<T, String> {
    let body = AssertUnwindSafe(|| body().map_err(|error| error.to_string()));
    catch_unwind(body).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        let message = format!("panicked: {}", text.unwrap_or("no message"));
        // A payload's destructor can panic too.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(payload))).map_err(std::mem::forget);
        Err(message)
    })
}

/// Reads what a function of the other side returned.
///
/// # Safety
/// `message` is null or a C string.
pub(super) unsafe fn outcome(message: *const c_char) -> TaskResult {
    if message.is_null() {
        return Ok(());
    }
    // SAFETY: the caller's promise.
    Err(unsafe { CStr::from_ptr(message) }.to_string_lossy().into())
}

/// Checks that `count` items can start at `start`. A negative count, cast to `size_t`, cannot.
pub(super) fn check_pointer<T>(start: *const T, count: usize, what: &str) -> TaskResult {
    if start.is_null() {
        Err(format!("{what} is null").into())
    } else if !start.is_aligned() {
        Err(format!("{what} is not aligned").into())
    } else if std::alloc::Layout::array::<T>(count).is_err() {
        Err(format!("{what} cannot have {count} items").into())
    } else {
        Ok(())
    }
}

/// # Safety
/// `pointer` is null, or valid for `'a`.
pub(super) unsafe fn borrow<'a, T>(pointer: *const T, what: &str) -> TaskResult<&'a T> {
    check_pointer(pointer, 1, what)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { &*pointer })
}

/// Stores what `make` gives in an out-parameter, which may be uninitialised.
///
/// # Safety
/// `place` is null or valid for a write.
pub(super) unsafe fn give<T>(place: *mut T, make: impl FnOnce() -> TaskResult<T>) -> TaskResult {
    check_pointer(place, 1, "the place for a result")?;
    // SAFETY: the caller's promise.
    unsafe { place.write(make()?) };
    Ok(())
}

/// # Safety
/// `start` is null, or points to `count` items that are valid for `'a`.
pub(super) unsafe fn list<'a, T>(start: *const T, count: usize, what: &str) -> TaskResult<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_pointer(start, count, what)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { slice::from_raw_parts(start, count) })
}

/// # Safety
/// `start` is null, or a C string that is valid for `'a`.
pub(super) unsafe fn text<'a>(start: *const c_char, what: &str) -> TaskResult<&'a str> {
    check_pointer(start, 1, what)?;
    // SAFETY: the caller's promise.
    let text = unsafe { CStr::from_ptr(start) }.to_str();
    text.map_err(|_| format!("{what} is not UTF-8").into())
}

/// # Safety
/// `start` is null or a C string.
pub(super) unsafe fn path(start: *const c_char) -> TaskResult<PathBuf> {
    #[cfg(unix)]
    if !start.is_null() {
        use std::os::unix::ffi::OsStrExt;
        // SAFETY: the caller's promise.
        let bytes = unsafe { CStr::from_ptr(start) }.to_bytes();
        return Ok(std::ffi::OsStr::from_bytes(bytes).into());
    }
    // SAFETY: the caller's promise.
    Ok(unsafe { text(start, "the path") }?.into())
}

/// # Safety
/// The pointer that the value's kind names is null or valid.
pub(super) unsafe fn value(raw: &TaskloomValue) -> TaskResult<Value> {
    // SAFETY: the caller's promise.
    Ok(unsafe {
        match raw.kind {
            TASKLOOM_UNSET => Value::Unset,
            TASKLOOM_BOOL => Value::Bool(raw.integer != 0),
            TASKLOOM_INT => raw.integer.into(),
            TASKLOOM_LARGE_INT => raw.integer.cast_unsigned().into(),
            TASKLOOM_FLOAT => raw.number.into(),
            TASKLOOM_TEXT => text(raw.text, "`text`")?.into(),
            TASKLOOM_FLOATS => list(raw.numbers, raw.count, "`numbers`")?.to_vec().into(),
            kind => return Err(format!("{kind} is not a kind of value").into()),
        }
    })
}

/// Owns what the C forms that it has made point to.
#[derive(Default)]
pub(super) struct Arena {
    texts: Vec<Vec<u8>>,
    numbers: Vec<Vec<f64>>,
}

impl Arena {
    fn bytes(&mut self, bytes: &[u8]) -> TaskResult<*const c_char> {
        if bytes.contains(&0) {
            let text = String::from_utf8_lossy(bytes);
            return Err(format!("{text:?} holds a zero byte, so it cannot be a C string").into());
        }
        Ok(self.texts.push_mut([bytes, &[0]].concat()).as_ptr().cast())
    }

    pub(super) fn text(&mut self, text: &str) -> TaskResult<*const c_char> {
        self.bytes(text.as_bytes())
    }

    pub(super) fn path(&mut self, path: &Path) -> TaskResult<*const c_char> {
        self.bytes(path.as_os_str().as_encoded_bytes())
    }

    pub(super) fn value(&mut self, value: &Value) -> TaskResult<TaskloomValue> {
        let mut raw = TaskloomValue::default();
        match *value {
            Value::Unset => {}
            Value::Bool(flag) => (raw.kind, raw.integer) = (TASKLOOM_BOOL, flag.into()),
            Value::Int(number) => {
                (raw.kind, raw.integer) = match (i64::try_from(number), u64::try_from(number)) {
                    (Ok(number), _) => (TASKLOOM_INT, number),
                    (_, Ok(number)) => (TASKLOOM_LARGE_INT, number.cast_signed()),
                    _ => return Err(format!("{number} does not fit 64 bits").into()),
                }
            }
            Value::Float(number) => (raw.kind, raw.number) = (TASKLOOM_FLOAT, number),
            Value::Text(ref text) => (raw.kind, raw.text) = (TASKLOOM_TEXT, self.text(text)?),
            Value::Floats(ref numbers) => {
                (raw.kind, raw.count) = (TASKLOOM_FLOATS, numbers.len());
                raw.numbers = self.numbers.push_mut(numbers.clone()).as_ptr();
            }
        }
        Ok(raw)
    }
}

impl TaskloomShape {
    pub(super) fn of(shape: Shape) -> Self {
        Self {
            rank: shape.rank() as u32,
            width: shape.width(),
            height: shape.height(),
            depth: shape.depth(),
        }
    }

    pub(super) fn read(&self) -> TaskResult<Shape> {
        match (self.rank, self.width, self.height, self.depth) {
            (1, width, 0 | 1, 0 | 1) => Ok(Shape::line(width)),
            (2, width, height, 0 | 1) => Ok(Shape::plane(width, height)),
            (3, width, height, depth) => Ok(Shape::volume(width, height, depth)),
            (rank, width, height, depth) => {
                Err(format!("{width}x{height}x{depth} is not a shape of rank {rank}").into())
            }
        }
    }
}

pub(super) fn layout_code(layout: Layout) -> u32 {
    match layout {
        Layout::Real => TASKLOOM_REAL,
        Layout::Complex => TASKLOOM_COMPLEX,
    }
}

pub(super) fn layout(code: u32) -> TaskResult<Layout> {
    match code {
        TASKLOOM_REAL => Ok(Layout::Real),
        TASKLOOM_COMPLEX => Ok(Layout::Complex),
        _ => Err(format!("{code} is not a layout").into()),
    }
}
