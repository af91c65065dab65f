//! The functions in a Rust plugin's tables. The host promises what the header says of each argument.
//!
//! A task's `data` is its [`TaskType`], its `state` an [`Instance`], and a property's `data` its
//! [`Property`].

use std::ffi::{c_char, c_void};

use taskloom_device::Device;

use super::Link;
use crate::plugin::abi::*;
use crate::plugin::convert::{self, answer, give, list};
use crate::task::Instance;
use crate::{Context, Frame, Property, TaskResult, TaskType, lock};

const WRONG_ROLE: &str = "the host called a function of another role";

/// Runs `body` with the Rust form of `cx`.
///
/// # Safety
/// `cx` is the host's, for the current call.
unsafe fn enter(
    cx: *const TaskloomContext,
    body: impl FnOnce(Link<'_>, &Context) -> TaskResult,
) -> *const c_char {
    answer(|| {
        // SAFETY: the caller's promise.
        let (link, inputs, device) = unsafe { (Link::new(cx), (*cx).inputs, (*cx).device) };
        // This copy of the crate has its own OpenCL context on that device.
        let device = usize::try_from(device).ok().map(Device::get).transpose()?;
        body(link, &Context::in_plugin(link, inputs, device))
    })
}

/// # Safety
/// `inputs` holds the `count` frames that the host has lent.
unsafe fn receive(
    link: Link<'_>,
    inputs: *const *const TaskloomFrame,
    count: usize,
) -> TaskResult<Vec<Frame>> {
    // SAFETY: the caller's promise.
    unsafe {
        let inputs = list(inputs, count, "`inputs`")?;
        inputs.iter().map(|&input| link.receive(input)).collect()
    }
}

pub(super) unsafe extern "C" fn check(
    data: *const c_void,
    value: *const TaskloomValue,
) -> *const c_char {
    // SAFETY: the host's promise.
    answer(|| unsafe { (*data.cast::<Property>()).check(&convert::value(&*value)?) })
}

pub(super) unsafe extern "C" fn create(
    raw: *const TaskloomContext,
    state: *mut *mut c_void,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(raw, |_, cx| {
            let task = &*(*raw).data.cast::<TaskType>();
            let values = list((*raw).properties, task.properties().len(), "`properties`")?;
            let values = values.iter().map(|value| convert::value(value));
            let instance = (task.build)(&values.collect::<TaskResult<Vec<_>>>()?, cx)?;
            give(state, || Ok(Box::into_raw(Box::new(instance)).cast()))
        })
    }
}

pub(super) unsafe extern "C" fn destroy(_: *const TaskloomHost, state: *mut c_void) {
    // The panic hook has shown a panic, and the run's outcome is settled.
    let _ = convert::contain(|| {
        // SAFETY: the host's promise.
        drop(unsafe { Box::from_raw(state.cast::<Instance>()) });
        Ok(())
    });
}

/// Serves as `generate` too.
pub(super) unsafe extern "C" fn emit(
    cx: *const TaskloomContext,
    state: *mut c_void,
    output: *mut *mut TaskloomFrame,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(cx, |link, cx| {
            let frame = match &*state.cast::<Instance>() {
                Instance::Generator(generator) => lock(generator).generate(cx)?,
                Instance::Reductor(reductor) => lock(reductor).emit(cx)?,
                _ => return Err(WRONG_ROLE.into()),
            };
            frame.map_or(Ok(()), |frame| link.send(&frame, &mut *output))
        })
    }
}

pub(super) unsafe extern "C" fn skip(
    cx: *const TaskloomContext,
    state: *mut c_void,
    has_ended: *mut u32,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(cx, |_, cx| {
            let Instance::Generator(generator) = &*state.cast::<Instance>() else {
                return Err(WRONG_ROLE.into());
            };
            give(has_ended, || Ok((!lock(generator).skip(cx)?).into()))
        })
    }
}

pub(super) unsafe extern "C" fn process(
    cx: *const TaskloomContext,
    state: *mut c_void,
    inputs: *const *const TaskloomFrame,
    output: *mut *mut TaskloomFrame,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(cx, |link, cx| {
            let Instance::Processor(processor) = &*state.cast::<Instance>() else {
                return Err(WRONG_ROLE.into());
            };
            let frame = processor.process(&receive(link, inputs, cx.inputs())?, cx)?;
            link.send(&frame, &mut *output)
        })
    }
}

pub(super) unsafe extern "C" fn consume(
    cx: *const TaskloomContext,
    state: *mut c_void,
    inputs: *const *const TaskloomFrame,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(cx, |link, cx| {
            let inputs = receive(link, inputs, cx.inputs())?;
            match &*state.cast::<Instance>() {
                Instance::Reductor(reductor) => lock(reductor).consume(&inputs, cx),
                Instance::Sink(sink) => lock(sink).consume(&inputs, cx),
                _ => Err(WRONG_ROLE.into()),
            }
        })
    }
}

pub(super) unsafe extern "C" fn finish(
    cx: *const TaskloomContext,
    state: *mut c_void,
) -> *const c_char {
    // SAFETY: the host's promise.
    unsafe {
        enter(cx, |_, cx| match &*state.cast::<Instance>() {
            Instance::Reductor(reductor) => lock(reductor).finish(cx),
            Instance::Sink(sink) => lock(sink).finish(cx),
            _ => Err(WRONG_ROLE.into()),
        })
    }
}
