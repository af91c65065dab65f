//! The functions of `TaskloomHost`.
//!
//! Their callers promise what the header says of each argument. Null is an error all the same.

use std::ffi::{c_char, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use super::handle::Handle;
use crate::plugin::abi::*;
use crate::plugin::convert::{self, Arena, answer, borrow, give, outcome};
use crate::plugin::foreign::{Foreign, Owner};
use crate::{Context, Frame, TaskResult, lock};

pub(super) static HOST: TaskloomHost = TaskloomHost {
    size: size_of::<TaskloomHost>(),
    new_frame,
    wrap_frame,
    share_frame,
    release_frame,
    get_metadata,
    set_metadata,
    for_each,
    check_running,
    warn,
    publish,
    locate,
    declare_input,
    check_output,
};

/// One call of a plugin's task, which sees the first field.
#[repr(C)]
pub(super) struct Call<'a> {
    raw: TaskloomContext,
    cx: &'a Context<'a>,
    /// The paths that the plugin was given.
    arena: Mutex<Arena>,
}

impl<'a> Call<'a> {
    pub(super) fn new(
        cx: &'a Context<'a>,
        data: *const c_void,
        properties: &'a [TaskloomValue],
    ) -> Self {
        let raw = TaskloomContext {
            size: size_of::<TaskloomContext>(),
            host: &HOST,
            data,
            properties: properties.as_ptr(),
            inputs: cx.inputs(),
            device: cx.device().map_or(-1, |device| device.index() as i64),
            share_index: cx.share().map_or(0, |share| share.position(0)),
            share_count: cx
                .share()
                .map_or(0, |share| share.position(1) - share.position(0)),
            is_confined: cx.is_confined().into(),
        };
        Self {
            raw,
            cx,
            arena: Mutex::default(),
        }
    }

    pub(super) fn as_raw(&self) -> *const TaskloomContext {
        std::ptr::from_ref(self).cast()
    }

    /// # Safety
    /// `cx` is null, or comes from a call that lasts for `'a`.
    unsafe fn of(cx: *const TaskloomContext) -> TaskResult<&'a Self> {
        // SAFETY: the caller's promise.
        unsafe { borrow(cx.cast(), "the context") }
    }
}

unsafe extern "C" fn new_frame(
    cx: *const TaskloomContext,
    shape: *const TaskloomShape,
    frame: *mut *mut TaskloomFrame,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let (call, shape) = (Call::of(cx)?, borrow(shape, "the shape")?.read()?);
        give(frame, || {
            let mut frame = call.cx.frame(shape)?;
            let values = frame.as_mut_ptr();
            Ok(Handle::new(frame.into(), values).into_raw())
        })
    })
}

unsafe extern "C" fn wrap_frame(
    shape: *const TaskloomShape,
    values: *const f32,
    release: Option<unsafe extern "C" fn(*mut c_void)>,
    user: *mut c_void,
    frame: *mut *mut TaskloomFrame,
) -> *const c_char {
    let (owner, values) = (Owner::Plugin { release, user }, values.cast_mut());
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let shape = borrow(shape, "the shape")?.read()?;
        let count = shape.values()?;
        convert::check_pointer(values, count, "the array to wrap")?;
        let foreign = Foreign::new(values, count, false, owner);
        let handle = Handle::new(Frame::from_foreign(shape, foreign), values);
        give(frame, || Ok(handle.into_raw()))
    })
}

unsafe extern "C" fn share_frame(
    frame: *const TaskloomFrame,
    shared: *mut *mut TaskloomFrame,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let handle: &Handle = borrow(frame.cast(), "the frame")?;
        give(shared, || Ok(handle.share()?.into_raw()))
    })
}

unsafe extern "C" fn release_frame(frame: *mut TaskloomFrame) {
    // SAFETY: the plugin's promise. Dropping a frame does not panic.
    drop(unsafe { Handle::from_raw(frame) });
}

unsafe extern "C" fn get_metadata(
    frame: *const TaskloomFrame,
    entries: *mut *const TaskloomEntry,
    count: *mut usize,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let metadata = borrow::<Handle>(frame.cast(), "the frame")?.metadata()?;
        give(entries, || Ok(metadata.as_ptr()))?;
        give(count, || Ok(metadata.len()))
    })
}

unsafe extern "C" fn set_metadata(
    frame: *mut TaskloomFrame,
    key: *const c_char,
    value: *const TaskloomValue,
) -> *const c_char {
    // SAFETY: the plugin's promise. The key and value are copied first, as they may be the handle's.
    answer(|| unsafe {
        let key = convert::text(key, "the key")?.to_owned();
        let value = convert::value(borrow(value, "the value")?)?;
        let handle = frame.cast::<Handle>().as_mut().ok_or("the frame is null")?;
        handle.set_metadata(key, value);
        Ok(())
    })
}

unsafe extern "C" fn for_each(
    cx: *const TaskloomContext,
    count: usize,
    body: Option<unsafe extern "C" fn(*mut c_void, usize) -> *const c_char>,
    user: *mut c_void,
) -> *const c_char {
    /// A loop of the executor visits all its indices, so a long one is cut up to let it end early.
    const BATCH: usize = 1 << 16;

    let user = user.expose_provenance();
    // SAFETY: the plugin's promise, which covers calling `body` on several threads.
    answer(|| unsafe {
        let (call, body) = (Call::of(cx)?, body.ok_or("the loop's body is null")?);
        for first in (0..count).step_by(BATCH) {
            let failure = OnceLock::new();
            let ended = call.cx.for_each_index(BATCH.min(count - first), &|index| {
                if failure.get().is_none()
                    && let Err(error) = outcome(body(user as *mut c_void, first + index))
                {
                    failure.get_or_init(|| error);
                }
            });
            failure.into_inner().map_or(ended, Err)?;
        }
        call.cx.check_running()
    })
}

unsafe extern "C" fn check_running(cx: *const TaskloomContext) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe { Call::of(cx) }?.cx.check_running())
}

unsafe extern "C" fn warn(cx: *const TaskloomContext, message: *const c_char) {
    // SAFETY: the plugin's promise.
    let _ = convert::contain(|| unsafe {
        if let Err(message) = outcome(message) {
            Call::of(cx)?.cx.warn(message);
        }
        Ok(())
    });
}

unsafe extern "C" fn publish(
    cx: *const TaskloomContext,
    property: *const c_char,
    value: *const TaskloomValue,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let property = convert::text(property, "the property's name")?;
        let value = convert::value(borrow(value, "the value")?)?;
        Call::of(cx)?.cx.publish(property, value)
    })
}

unsafe extern "C" fn locate(
    cx: *const TaskloomContext,
    path: *const c_char,
    place: *mut *const c_char,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    unsafe { find_place(cx, path, place, |cx, path| cx.locate(path)) }
}

unsafe extern "C" fn declare_input(cx: *const TaskloomContext, path: *const c_char) {
    // SAFETY: the plugin's promise.
    let _ = convert::contain(|| unsafe {
        Call::of(cx)?.cx.declare_input(&convert::path(path)?);
        Ok(())
    });
}

unsafe extern "C" fn check_output(
    cx: *const TaskloomContext,
    path: *const c_char,
    place: *mut *const c_char,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    unsafe { find_place(cx, path, place, |cx, path| cx.check_output(path)) }
}

unsafe fn find_place(
    cx: *const TaskloomContext,
    path: *const c_char,
    place: *mut *const c_char,
    find: fn(&Context, &Path) -> TaskResult<PathBuf>,
) -> *const c_char {
    // SAFETY: the plugin's promise.
    answer(|| unsafe {
        let call = Call::of(cx)?;
        let path = find(call.cx, &convert::path(path)?)?;
        give(place, || lock(&call.arena).path(&path))
    })
}
