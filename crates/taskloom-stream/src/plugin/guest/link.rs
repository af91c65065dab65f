//! The host's run, as a task in a plugin reaches it.

use std::any::Any;
use std::ffi::{c_char, c_void};
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::ptr;
use std::sync::Mutex;

use crate::plugin::abi::*;
use crate::plugin::convert::{self, Arena, list, outcome};
use crate::plugin::foreign::{Foreign, Owner};
use crate::{Frame, FrameMut, Layout, Shape, TaskResult, Value, lock};

type FindPlace = unsafe extern "C" fn(
    *const TaskloomContext,
    *const c_char,
    *mut *const c_char,
) -> *const c_char;

// A field beyond those of version 1 may be missing from an older host's table. Then `Link` can no
// longer hold a reference to the whole, and has to look at `size` first.
const _: () = assert!(size_of::<TaskloomHost>() == 14 * size_of::<usize>());

/// The host's context for one call.
#[derive(Clone, Copy)]
pub(crate) struct Link<'a> {
    cx: *const TaskloomContext,
    host: &'static TaskloomHost,
    call: PhantomData<&'a ()>,
}

// SAFETY: a context is valid on any thread.
unsafe impl Send for Link<'_> {}
// SAFETY: as above.
unsafe impl Sync for Link<'_> {}

impl Link<'_> {
    /// # Safety
    /// `cx` is a host's, and stays valid while the result lives.
    pub(super) unsafe fn new(cx: *const TaskloomContext) -> Self {
        Self {
            cx,
            // SAFETY: the caller's promise.
            host: unsafe { &*(*cx).host },
            call: PhantomData,
        }
    }

    /// # Safety
    /// `frame` is a handle that the caller owns, and is fresh from `new_frame` if writable.
    unsafe fn own(self, frame: *mut TaskloomFrame, is_writable: bool) -> Foreign {
        let host = self.host;
        let owner = Owner::Host { host, frame };
        // SAFETY: the caller's promise.
        unsafe { Foreign::new((*frame).values, (*frame).count, is_writable, owner) }
    }

    pub(crate) fn frame(self, shape: Shape, layout: Layout) -> TaskResult<FrameMut> {
        let (raw, mut frame) = (TaskloomShape::of(shape), ptr::null_mut());
        // SAFETY: the arguments are valid, and on success the frame is new.
        let values = unsafe {
            outcome((self.host.new_frame)(self.cx, &raw, &mut frame))?;
            self.own(frame, true)
        };
        Ok(FrameMut::from_foreign(shape, layout, values))
    }

    /// A frame that shares the values of `input`.
    ///
    /// # Safety
    /// `input` is a handle of this host.
    pub(super) unsafe fn receive(self, input: *const TaskloomFrame) -> TaskResult<Frame> {
        let (mut shared, mut entries, mut count) = (ptr::null_mut(), ptr::null(), 0);
        // SAFETY: the caller's promise, and the host's for what it gives.
        unsafe {
            let (shape, layout) = ((*input).shape.read()?, convert::layout((*input).layout)?);
            outcome((self.host.share_frame)(input, &mut shared))?;
            let mut frame = Frame::from_foreign(shape, self.own(shared, false)).with_layout(layout);
            outcome((self.host.get_metadata)(input, &mut entries, &mut count))?;
            for entry in list(entries, count, "the metadata")? {
                let key = convert::text(entry.key, "a key")?;
                frame.set_metadata(key, convert::value(&entry.value)?);
            }
            Ok(frame)
        }
    }

    /// Leaves in `output` a handle that shares the values of `frame`, whichever side owns them.
    pub(super) fn send(self, frame: &Frame, output: &mut *mut TaskloomFrame) -> TaskResult {
        unsafe extern "C" fn release(frame: *mut c_void) {
            let _ = convert::contain(|| {
                // SAFETY: it is the box below, and the host calls this once.
                drop(unsafe { Box::from_raw(frame.cast::<Frame>()) });
                Ok(())
            });
        }

        // SAFETY: the arguments are valid, and a clone of a frame keeps its values in place.
        unsafe {
            outcome(match frame.foreign().map(|values| &values.owner) {
                // Two programs in one process, such as Python and a C library, are two hosts.
                Some(&Owner::Host { host, frame }) if ptr::eq(host, self.host) => {
                    (host.share_frame)(frame, output)
                }
                _ => {
                    let (shape, values) = (TaskloomShape::of(frame.shape()), frame.fetch()?);
                    let kept = Box::into_raw(Box::new(frame.clone())).cast();
                    (self.host.wrap_frame)(&shape, values.as_ptr(), Some(release), kept, output)
                }
            })?;
            (**output).layout = convert::layout_code(frame.layout());
            let mut arena = Arena::default();
            for (key, value) in frame.metadata() {
                let (key, value) = (arena.text(key)?, arena.value(value)?);
                outcome((self.host.set_metadata)(*output, key, &value))?;
            }
        }
        Ok(())
    }

    pub(crate) fn for_each_index(self, count: usize, body: &(dyn Fn(usize) + Sync)) -> TaskResult {
        struct Loop<'a> {
            body: &'a (dyn Fn(usize) + Sync),
            panic: Mutex<Vec<Box<dyn Any + Send>>>,
        }

        unsafe extern "C" fn step(user: *mut c_void, index: usize) -> *const c_char {
            // SAFETY: it is the loop below, which outlives the host's call.
            let Loop { body, panic } = unsafe { &*user.cast() };
            match catch_unwind(AssertUnwindSafe(|| body(index))) {
                Ok(()) => ptr::null(),
                Err(payload) => {
                    lock(panic).push(payload);
                    c"panicked".as_ptr()
                }
            }
        }

        let panic = Mutex::default();
        let work = Loop { body, panic };
        let user = ptr::from_ref(&work).cast_mut().cast();
        // SAFETY: the arguments are valid, and `step` may run on several threads.
        let result = unsafe { outcome((self.host.for_each)(self.cx, count, Some(step), user)) };
        // A panic goes round the host's frames, and on from here.
        let first = std::mem::take(&mut *lock(&work.panic)).into_iter().next();
        first.map_or(result, |payload| resume_unwind(payload))
    }

    pub(crate) fn check_running(self) -> TaskResult {
        // SAFETY: the context is valid.
        unsafe { outcome((self.host.check_running)(self.cx)) }
    }

    pub(crate) fn warn(self, message: &str) {
        let message = message.replace('\0', "\u{FFFD}") + "\0";
        // SAFETY: the arguments are valid.
        unsafe { (self.host.warn)(self.cx, message.as_ptr().cast()) }
    }

    pub(crate) fn publish(self, property: &str, value: &Value) -> TaskResult {
        let mut arena = Arena::default();
        let (property, value) = (arena.text(property)?, arena.value(value)?);
        // SAFETY: the arguments are valid.
        unsafe { outcome((self.host.publish)(self.cx, property, &value)) }
    }

    pub(crate) fn declare_input(self, path: &Path) {
        let mut arena = Arena::default();
        // A path with a zero byte names no file.
        if let Ok(path) = arena.path(path) {
            // SAFETY: the arguments are valid.
            unsafe { (self.host.declare_input)(self.cx, path) }
        }
    }

    pub(crate) fn locate(self, path: &Path) -> TaskResult<PathBuf> {
        self.place(self.host.locate, path)
    }

    pub(crate) fn check_output(self, path: &Path) -> TaskResult<PathBuf> {
        self.place(self.host.check_output, path)
    }

    fn place(self, find: FindPlace, path: &Path) -> TaskResult<PathBuf> {
        let (mut arena, mut place) = (Arena::default(), ptr::null());
        let path = arena.path(path)?;
        // SAFETY: the arguments are valid, and on success so is the place.
        unsafe {
            outcome(find(self.cx, path, &mut place))?;
            convert::path(place)
        }
    }

    /// The index of this process's share and the number of shares.
    pub(crate) fn share(self) -> Option<(u64, u64)> {
        // SAFETY: the context is valid.
        let (index, count) = unsafe { ((*self.cx).share_index, (*self.cx).share_count) };
        (count > 0).then_some((index, count))
    }

    pub(crate) fn is_confined(self) -> bool {
        // SAFETY: the context is valid.
        unsafe { (*self.cx).is_confined != 0 }
    }
}
