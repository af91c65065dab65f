//! The C interface. `taskloom_plugin.h` is generated from this file, comments included.
//!
//! Version 1 is frozen. It can grow in these ways only:
//!
//! - A struct that starts with `size` gains fields, for which zero means "as before". They start at
//!   its old size, as one in the padding at the end of `TaskloomFrame` could not be detected.
//! - A new flag is one that an older host can ignore.
//! - A new kind of value, layout or rank reaches only a task that asks for it with a flag, since
//!   plugins that are built already fail on it or misread it.
//! - What an older host must not ignore needs a new version. Hosts go on accepting the old ones.
#![allow(unreachable_pub, reason = "cbindgen writes only public items")]

use std::ffi::{c_char, c_void};

/// The version of the interface that this header describes.
pub const TASKLOOM_PLUGIN_VERSION: u32 = 1;

/// A kind of value: none.
pub const TASKLOOM_UNSET: u32 = 0;
/// A kind of value or property: 0 or 1 in `integer`.
pub const TASKLOOM_BOOL: u32 = 1;
/// A kind of value or property: `integer`.
pub const TASKLOOM_INT: u32 = 2;
/// A kind of value: an integer above `INT64_MAX`, which is `(uint64_t) integer`. An integer property
/// has such a value only if its `maximum` or `initial` is of this kind.
pub const TASKLOOM_LARGE_INT: u32 = 3;
/// A kind of value or property: `number`.
pub const TASKLOOM_FLOAT: u32 = 4;
/// A kind of value or property: `text`.
pub const TASKLOOM_TEXT: u32 = 5;
/// A kind of value or property: `count` of `numbers`.
pub const TASKLOOM_FLOATS: u32 = 6;
/// A kind of property: one of its `choices`, whose name is a `TASKLOOM_TEXT` value.
pub const TASKLOOM_CHOICE: u32 = 7;

/// A layout: one value a pixel.
pub const TASKLOOM_REAL: u32 = 0;
/// A layout: the real and the imaginary part of each pixel in turn, so the width is doubled.
pub const TASKLOOM_COMPLEX: u32 = 1;

/// A role: a task without inputs. It needs `generate`.
pub const TASKLOOM_GENERATOR: u32 = 1;
/// A role: a task that makes one frame from one frame of each input. It needs `process`.
pub const TASKLOOM_PROCESSOR: u32 = 2;
/// A role: a task that takes frames in order and gives any number back. It needs `consume` and `emit`.
pub const TASKLOOM_REDUCTOR: u32 = 3;
/// A role: a task without an output. It needs `consume`.
pub const TASKLOOM_SINK: u32 = 4;

/// A flag: the task takes any number of inputs beyond `inputs`.
pub const TASKLOOM_MORE_INPUTS: u32 = 1;
/// A flag: the task is given a GPU or an accelerator if there is one.
pub const TASKLOOM_USES_DEVICE: u32 = 2;
/// A flag: the task cannot run without an OpenCL device.
pub const TASKLOOM_NEEDS_DEVICE: u32 = 4;
/// A flag: a daemon may run the task for its clients. It opens only what `locate` or `check_output`
/// gives, and while `is_confined` it uses nothing else of the process. Without the flag, a daemon runs
/// only processors that have no text among their properties.
pub const TASKLOOM_CONFINED: u32 = 8;
/// A flag: each process of a replicated graph can give the task a part of the stream. A generator
/// then gives the same frames each time it is created, a reductor gives one frame for each that it
/// takes whatever came before, and a sink puts its frames where `share_index` says.
pub const TASKLOOM_SHAREABLE: u32 = 16;
/// A flag: the processor stays in the process that reads and writes.
pub const TASKLOOM_PINNED: u32 = 32;

/// The value of a property or of an entry of metadata. Only the fields that `kind` names count.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TaskloomValue {
    pub kind: u32,
    pub integer: i64,
    pub number: f64,
    pub text: *const c_char,
    pub numbers: *const f64,
    pub count: usize,
}

/// An entry of a frame's metadata.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TaskloomEntry {
    pub key: *const c_char,
    pub value: TaskloomValue,
}

/// The extent of a frame. The width varies fastest.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TaskloomShape {
    /// From 1 to 3. The host sets the sides beyond it to 1; a plugin may also leave them 0.
    pub rank: u32,
    pub width: usize,
    pub height: usize,
    pub depth: usize,
}

/// A handle to a frame. Only the host makes these, and a copy of the struct is not a handle. Several
/// threads may use one at once, but not while one of them changes or releases it.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TaskloomFrame {
    pub size: usize,
    /// Write to them only after `new_frame`, and until the frame is shared or handed over.
    pub values: *mut f32,
    /// The number of values.
    pub count: usize,
    pub shape: TaskloomShape,
    /// `TASKLOOM_REAL` or `TASKLOOM_COMPLEX`. It is the one field that the handle's owner may set.
    pub layout: u32,
}

/// A task's view of the run. It is valid, on any thread, until the call that was given it returns.
#[repr(C)]
pub struct TaskloomContext {
    pub size: usize,
    /// It stays valid for good.
    pub host: *const TaskloomHost,
    /// The `data` of the task's type.
    pub data: *const c_void,
    /// A value for each declared property, as it was when the run started. They stay valid until
    /// `destroy` returns.
    pub properties: *const TaskloomValue,
    /// How many inputs are connected, in `create`, `process` and `consume`.
    pub inputs: usize,
    /// The OpenCL device for this call, as numbered by `taskloom devices`, or -1. Frames are always in
    /// the host's memory.
    pub device: i64,
    /// In a replicated graph, this process's frame `i` is frame `share_index + i * share_count` of the
    /// whole stream.
    pub share_index: u64,
    /// 0 unless the graph is replicated.
    pub share_count: u64,
    /// 1 if a daemon runs the task for a client, otherwise 0.
    pub is_confined: u64,
}

/// What a plugin can ask of the host, from any thread. The host copies whatever it keeps of an
/// argument, but for the values of `wrap_frame`. A function that fails leaves `*frame`, `*shared` and
/// `*place` alone.
#[repr(C)]
pub struct TaskloomHost {
    pub size: usize,
    /// Makes a real frame from the run's pool. It holds stale values, so write every one.
    pub new_frame: unsafe extern "C" fn(
        cx: *const TaskloomContext,
        shape: *const TaskloomShape,
        frame: *mut *mut TaskloomFrame,
    ) -> *const c_char,
    /// Makes a real frame of the plugin's own `values`, without a copy. They must not change until
    /// `release`, if not null, is called with `user`: once, on any thread, maybe after the run has
    /// ended, and also if this call fails.
    pub wrap_frame: unsafe extern "C" fn(
        shape: *const TaskloomShape,
        values: *const f32,
        release: Option<unsafe extern "C" fn(user: *mut c_void)>,
        user: *mut c_void,
        frame: *mut *mut TaskloomFrame,
    ) -> *const c_char,
    /// Makes another handle to the same values, with its own layout and metadata. This is how to keep
    /// an input, or to pass it on.
    pub share_frame: unsafe extern "C" fn(
        frame: *const TaskloomFrame,
        shared: *mut *mut TaskloomFrame,
    ) -> *const c_char,
    /// Gives up a handle that the plugin made and has not handed over. Null is ignored.
    pub release_frame: unsafe extern "C" fn(frame: *mut TaskloomFrame),
    /// Gives the metadata in the order of its keys. It stays valid until the handle is released,
    /// handed over or given more metadata.
    pub get_metadata: unsafe extern "C" fn(
        frame: *const TaskloomFrame,
        entries: *mut *const TaskloomEntry,
        count: *mut usize,
    ) -> *const c_char,
    /// Adds or replaces an entry of the metadata. An output also inherits that of the inputs.
    pub set_metadata: unsafe extern "C" fn(
        frame: *mut TaskloomFrame,
        key: *const c_char,
        value: *const TaskloomValue,
    ) -> *const c_char,
    /// Calls `body` with `user` and each index below `count`, in parallel on the run's workers, and
    /// waits. It ends early, and fails, if `body` fails or the run stops.
    pub for_each: unsafe extern "C" fn(
        cx: *const TaskloomContext,
        count: usize,
        body: Option<unsafe extern "C" fn(user: *mut c_void, index: usize) -> *const c_char>,
        user: *mut c_void,
    ) -> *const c_char,
    /// Fails if the run was aborted or another task has failed, so that a long step can give up.
    pub check_running: unsafe extern "C" fn(cx: *const TaskloomContext) -> *const c_char,
    /// Tells the user of something that does not stop the run.
    pub warn: unsafe extern "C" fn(cx: *const TaskloomContext, message: *const c_char),
    /// Publishes a result by setting one of the task's own properties.
    pub publish: unsafe extern "C" fn(
        cx: *const TaskloomContext,
        property: *const c_char,
        value: *const TaskloomValue,
    ) -> *const c_char,
    /// Gives the `place` of the file or folder that a property names, valid as long as `cx`. That is
    /// `path` itself, except on a daemon, which refuses a path that leaves its folder.
    pub locate: unsafe extern "C" fn(
        cx: *const TaskloomContext,
        path: *const c_char,
        place: *mut *const c_char,
    ) -> *const c_char,
    /// Declares, in a generator's `create`, that the run reads the file `path`.
    pub declare_input: unsafe extern "C" fn(cx: *const TaskloomContext, path: *const c_char),
    /// Like `locate`, for a file to write. It also fails if the run reads it or another task writes it.
    pub check_output: unsafe extern "C" fn(
        cx: *const TaskloomContext,
        path: *const c_char,
        place: *mut *const c_char,
    ) -> *const c_char,
}

/// One of the values of an enumerated property.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct TaskloomChoice {
    pub name: *const c_char,
    /// The integer that stands for it in JSON graphs, or unset.
    pub number: TaskloomValue,
}

/// The declaration of a property.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TaskloomProperty {
    /// `sizeof (TaskloomProperty)`.
    pub size: usize,
    pub name: *const c_char,
    pub help: *const c_char,
    pub kind: u32,
    /// The value until one is set. Only if this is unset can the task find the property unset. It is
    /// not held to the range or given to `check`.
    pub initial: TaskloomValue,
    /// The least value of a number, or unset.
    pub minimum: TaskloomValue,
    /// The greatest value of a number, or unset.
    pub maximum: TaskloomValue,
    pub choices: *const TaskloomChoice,
    pub choice_count: usize,
    /// Optional. Can refuse a value of the right kind and range when it is set, on any thread. It
    /// is never given an unset one.
    pub check: Option<
        unsafe extern "C" fn(data: *const c_void, value: *const TaskloomValue) -> *const c_char,
    >,
    /// For `check`.
    pub data: *const c_void,
}

/// The declaration of a task.
///
/// Each node gets a `state` for each run. Calls come on any thread, but for one state only `process`
/// is called by several at once. `inputs` holds `cx->inputs` frames, which are lent for the call. The
/// host takes over the handle that is left in `*output`, even after a failure.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TaskloomTaskType {
    /// `sizeof (TaskloomTaskType)`.
    pub size: usize,
    pub name: *const c_char,
    pub help: *const c_char,
    pub role: u32,
    /// Flags, joined with `|`. A host ignores those that it does not know.
    pub flags: u32,
    /// 0 for a generator, otherwise from 1 to 64.
    pub inputs: usize,
    pub properties: *const TaskloomProperty,
    pub property_count: usize,
    /// Anything. It comes back as `cx->data`.
    pub data: *const c_void,
    /// Optional. Makes the state before any frame moves, or refuses properties that do not go together.
    pub create: Option<
        unsafe extern "C" fn(cx: *const TaskloomContext, state: *mut *mut c_void) -> *const c_char,
    >,
    /// Optional. Called when the run ends, however it ends, unless `create` failed.
    pub destroy: Option<unsafe extern "C" fn(host: *const TaskloomHost, state: *mut c_void)>,
    /// Gives the next frame, or leaves `*output` null to end the stream.
    pub generate: Option<
        unsafe extern "C" fn(
            cx: *const TaskloomContext,
            state: *mut c_void,
            output: *mut *mut TaskloomFrame,
        ) -> *const c_char,
    >,
    /// Optional. Passes over a generator's next frame without making it, or sets `*has_ended` to 1.
    pub skip: Option<
        unsafe extern "C" fn(
            cx: *const TaskloomContext,
            state: *mut c_void,
            has_ended: *mut u32,
        ) -> *const c_char,
    >,
    /// Makes a frame from one frame of each input.
    pub process: Option<
        unsafe extern "C" fn(
            cx: *const TaskloomContext,
            state: *mut c_void,
            inputs: *const *const TaskloomFrame,
            output: *mut *mut TaskloomFrame,
        ) -> *const c_char,
    >,
    /// Takes one frame of each input.
    pub consume: Option<
        unsafe extern "C" fn(
            cx: *const TaskloomContext,
            state: *mut c_void,
            inputs: *const *const TaskloomFrame,
        ) -> *const c_char,
    >,
    /// Optional. Tells a reductor or a sink that the inputs have ended, unless the run has failed.
    pub finish: Option<
        unsafe extern "C" fn(cx: *const TaskloomContext, state: *mut c_void) -> *const c_char,
    >,
    /// Gives the next frame that is ready. After each `consume`, and after `finish`, it is called until
    /// it leaves `*output` null.
    pub emit: Option<
        unsafe extern "C" fn(
            cx: *const TaskloomContext,
            state: *mut c_void,
            output: *mut *mut TaskloomFrame,
        ) -> *const c_char,
    >,
}

/// What `taskloom_plugin` returns. It and all that it points to must stay valid and unchanged.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct TaskloomPlugin {
    /// `sizeof (TaskloomPlugin)`.
    pub size: usize,
    /// `TASKLOOM_PLUGIN_VERSION`. Every version of the interface starts with these two fields.
    pub version: u32,
    pub tasks: *const TaskloomTaskType,
    pub task_count: usize,
    /// Null, or why the plugin cannot be used.
    pub error: *const c_char,
}
