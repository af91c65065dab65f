//! A plugin's task as built for one run.

use std::ffi::{c_char, c_void};
use std::ptr;
use std::sync::Mutex;

use super::handle::Handle;
use super::services::{Call, HOST};
use crate::plugin::abi::*;
use crate::plugin::convert::{Arena, outcome};
use crate::task::Instance;
use crate::{Context, Frame, Generator, Processor, Reductor, Role, Sink, TaskResult, Value};

/// The table of a plugin that keeps to the interface. It has the functions that its role needs.
#[derive(Clone, Copy)]
pub(super) struct Functions(pub(super) TaskloomTaskType);

// SAFETY: the table does not change, and its functions may be called on any thread.
unsafe impl Send for Functions {}
// SAFETY: as above.
unsafe impl Sync for Functions {}

impl Functions {
    pub(super) fn build(&self, role: Role, values: &[Value], cx: &Context) -> TaskResult<Instance> {
        let (table, mut arena, mut state) = (self.0, Arena::default(), ptr::null_mut());
        let properties = values.iter().map(|value| arena.value(value));
        let properties = properties.collect::<TaskResult<Vec<_>>>()?;
        if let Some(create) = table.create {
            let call = Call::new(cx, table.data, &properties);
            // SAFETY: the arguments are as the interface says.
            unsafe { outcome(create(call.as_raw(), &mut state)) }?;
        }
        let task = Box::new(PluginTask {
            table,
            state,
            properties,
            _arena: arena,
        });
        Ok(match role {
            Role::Generator => Instance::Generator(Mutex::new(task)),
            Role::Processor => Instance::Processor(task),
            Role::Reductor => Instance::Reductor(Mutex::new(task)),
            Role::Sink => Instance::Sink(Mutex::new(task)),
        })
    }
}

struct PluginTask {
    table: TaskloomTaskType,
    state: *mut c_void,
    properties: Vec<TaskloomValue>,
    _arena: Arena,
}

// SAFETY: the interface lets calls come on any thread.
unsafe impl Send for PluginTask {}
// SAFETY: only `process` is called through a shared reference, and it allows several threads at once.
unsafe impl Sync for PluginTask {}

const CHECKED: &str = "a role's functions are checked when the plugin is loaded";

impl PluginTask {
    /// Gives `function` a context, the inputs and a place for its output.
    ///
    /// # Safety
    /// It returns null or a C string, and leaves null or a handle in that place.
    unsafe fn call(
        &self,
        cx: &Context,
        inputs: &[Frame],
        function: impl FnOnce(
            *const TaskloomContext,
            *const *const TaskloomFrame,
            *mut *mut TaskloomFrame,
        ) -> *const c_char,
    ) -> TaskResult<Option<Frame>> {
        let handles = inputs.iter().map(Handle::lend);
        let handles = handles.collect::<TaskResult<Vec<_>>>()?;
        let lent: Vec<*const TaskloomFrame> =
            handles.iter().map(|it| ptr::from_ref(it).cast()).collect();
        let call = Call::new(cx, self.table.data, &self.properties);
        let mut output = ptr::null_mut();
        // SAFETY: the caller's promise.
        let result = unsafe { outcome(function(call.as_raw(), lent.as_ptr(), &mut output)) };
        if lent.contains(&output.cast_const()) {
            return Err("the output is an input's own handle; use `share_frame`".into());
        }
        // SAFETY: the caller's promise, and every handle that is not lent is the plugin's to give.
        let output = unsafe { Handle::from_raw(output) };
        result?;
        output.map(|handle| handle.frame()).transpose()
    }

    fn consume_inputs(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        let consume = self.table.consume.expect(CHECKED);
        // SAFETY: the plugin keeps to the interface.
        unsafe { self.call(cx, inputs, |cx, inputs, _| consume(cx, self.state, inputs)) }.map(drop)
    }

    fn end_inputs(&mut self, cx: &Context) -> TaskResult {
        let Some(finish) = self.table.finish else {
            return Ok(());
        };
        // SAFETY: the plugin keeps to the interface.
        unsafe { self.call(cx, &[], |cx, _, _| finish(cx, self.state)) }.map(drop)
    }
}

impl Generator for PluginTask {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let generate = self.table.generate.expect(CHECKED);
        // SAFETY: the plugin keeps to the interface.
        unsafe { self.call(cx, &[], |cx, _, output| generate(cx, self.state, output)) }
    }

    fn skip(&mut self, cx: &Context) -> TaskResult<bool> {
        let Some(skip) = self.table.skip else {
            return Ok(self.generate(cx)?.is_some());
        };
        let mut has_ended = 0;
        // SAFETY: the plugin keeps to the interface.
        unsafe { self.call(cx, &[], |cx, _, _| skip(cx, self.state, &mut has_ended)) }?;
        Ok(has_ended == 0)
    }
}

impl Processor for PluginTask {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        let process = self.table.process.expect(CHECKED);
        // SAFETY: the plugin keeps to the interface.
        let output = unsafe {
            self.call(cx, inputs, |cx, inputs, output| {
                process(cx, self.state, inputs, output)
            })
        };
        Ok(output?.ok_or("`process` gave neither a frame nor an error")?)
    }
}

impl Reductor for PluginTask {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        self.consume_inputs(inputs, cx)
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        self.end_inputs(cx)
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let emit = self.table.emit.expect(CHECKED);
        // SAFETY: the plugin keeps to the interface.
        unsafe { self.call(cx, &[], |cx, _, output| emit(cx, self.state, output)) }
    }
}

impl Sink for PluginTask {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        self.consume_inputs(inputs, cx)
    }

    fn finish(&mut self, cx: &Context) -> TaskResult {
        self.end_inputs(cx)
    }
}

impl Drop for PluginTask {
    fn drop(&mut self) {
        if let Some(destroy) = self.table.destroy {
            // SAFETY: this is the last use of the state.
            unsafe { destroy(&HOST, self.state) }
        }
    }
}
