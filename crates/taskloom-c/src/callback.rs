//! Sources and sinks that call the program for each frame.

use std::ffi::{CStr, c_char, c_void};
use std::{ptr, slice};

use taskloom_stream::{
    Context, Frame, Generator, Layout, Shape, Sink, Task, TaskResult, TaskType, settings,
};

use crate::argument::{User, null};
use crate::error::{TaskloomError, create};
use crate::task::TaskloomTask;

/// A view of a frame. Only the library makes these, and later releases may add fields at the end.
// They must start at the old size, not in the padding after `is_complex`.
#[repr(C)]
pub struct TaskloomImage {
    /// The library's `sizeof (TaskloomImage)`. Check it before you use a field of a later release.
    pub size: usize,
    /// `width * height * depth` of them. The width varies fastest.
    pub values: *const f32,
    /// The values in a row. A complex number counts as two.
    pub width: usize,
    pub height: usize,
    /// 1, except for a volume.
    pub depth: usize,
    /// Whether real and imaginary parts alternate.
    pub is_complex: bool,
}

/// Describes the next frame in `image`, whose `depth` starts as 1, or leaves its `values` null to end the
/// stream. The values are copied after it returns, so they cannot be on its stack. It returns null, or a
/// message that fails the run.
pub type TaskloomSource =
    Option<unsafe extern "C" fn(user: *mut c_void, image: *mut TaskloomImage) -> *const c_char>;

/// Takes a frame, which is lent for the call. It returns null, or a message that fails the run.
pub type TaskloomSink =
    Option<unsafe extern "C" fn(user: *mut c_void, image: *const TaskloomImage) -> *const c_char>;

settings! {
    /// Gives the frames of a C function.
    struct SourceSettings: "source" {}
}

settings! {
    /// Hands frames to a C function.
    struct SinkSettings: "sink" {}
}

/// # Safety
/// `message` is null or a C string.
unsafe fn outcome(message: *const c_char) -> TaskResult {
    if message.is_null() {
        return Ok(());
    }
    // SAFETY: the caller's promise.
    Err(unsafe { CStr::from_ptr(message) }.to_string_lossy().into())
}

struct Giver(
    unsafe extern "C" fn(*mut c_void, *mut TaskloomImage) -> *const c_char,
    User,
);

impl Generator for Giver {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let mut image = TaskloomImage {
            size: size_of::<TaskloomImage>(),
            values: ptr::null(),
            width: 0,
            height: 0,
            depth: 1,
            is_complex: false,
        };
        // SAFETY: the function keeps to `TaskloomSource`.
        unsafe { outcome(self.0(self.1.pointer(), &mut image)) }?;
        if image.values.is_null() {
            return Ok(None);
        }
        if !image.values.is_aligned() {
            return Err("the values are not aligned".into());
        }
        let mut frame = cx.frame(match image.depth {
            1 => Shape::plane(image.width, image.height),
            depth => Shape::volume(image.width, image.height, depth),
        })?;
        // SAFETY: as above.
        let values = unsafe { slice::from_raw_parts(image.values, frame.len()) };
        frame.copy_from_slice(values);
        let layout = match image.is_complex {
            true => Layout::Complex,
            false => Layout::Real,
        };
        Ok(Some(Frame::from(frame).with_layout(layout)))
    }
}

struct Taker(
    unsafe extern "C" fn(*mut c_void, *const TaskloomImage) -> *const c_char,
    User,
);

impl Sink for Taker {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        let [width, height, depth] = inputs[0].shape().sides();
        let image = TaskloomImage {
            size: size_of::<TaskloomImage>(),
            values: inputs[0].data().as_ptr(),
            width,
            height,
            depth,
            is_complex: inputs[0].layout() == Layout::Complex,
        };
        // SAFETY: the function keeps to `TaskloomSink`.
        unsafe { outcome(self.0(self.1.pointer(), &image)) }
    }
}

/// Makes a task that calls `source` with `user` for each frame. A run makes one call at a time, on any
/// thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_new_source(
    source: TaskloomSource,
    user: *mut c_void,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomTask {
    let make = || {
        let (source, user) = (source.ok_or_else(|| null("source"))?, User::new(user));
        let task = TaskType::generator(move |_: SourceSettings, _| Ok(Giver(source, user)));
        Ok(TaskloomTask(Task::new(task)))
    };
    // SAFETY: the caller's promise.
    unsafe { create(error, make) }
}

/// Makes a task that calls `sink` with `user` and each frame in order. A run makes one call at a time,
/// on any thread.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_new_sink(
    sink: TaskloomSink,
    user: *mut c_void,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomTask {
    let make = || {
        let (sink, user) = (sink.ok_or_else(|| null("sink"))?, User::new(user));
        let task = TaskType::sink(1, move |_: SinkSettings, _| Ok(Taker(sink, user)));
        Ok(TaskloomTask(Task::new(task)))
    };
    // SAFETY: the caller's promise.
    unsafe { create(error, make) }
}
