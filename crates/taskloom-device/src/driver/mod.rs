//! Every call into OpenCL. Only version 1.2 is used.
//!
//! What the rest of the crate relies on, from the specification:
//!
//! - Every call is thread-safe except `clSetKernelArg`, so each command has its own kernel object.
//! - A memory or kernel object outlives its last reference until its commands have finished. Host
//!   memory does not, and is the concern of [`launch`](crate::launch).
//! - Setting an argument does not retain a memory object, and enqueueing captures the arguments.
//! - A command's writes are visible to whatever waits for its event. A command need not start, and
//!   must not be waited for from another queue, until its queue is flushed.
//! - Seeing that a command is complete does not make its writes visible. Waiting for it does.
//! - Changing a memory object on one queue while another uses it is undefined, even in disjoint
//!   parts. So conflicts are between whole buffers, in a graph and [between graphs](traffic).
//! - An event callback must return promptly and not block. [Ours](signal) only wakes a waker,
//!   which unparks a thread, queues a task, or hands another runtime's waker to a thread of ours.
//!
//! The specification leaves open what a driver does once it has lost a device. One that for two
//! seconds will neither wait for a command nor tell its status is taken to run no more commands.
#![allow(unsafe_code)]

mod context;
mod direct;
mod discovery;
mod event;
mod owned;
mod program;
mod queue;
mod signal;
mod traffic;
mod watchdog;

use opencl3::error_codes::{self as codes, ClError};

pub(crate) use context::{Context, Memory};
pub(crate) use discovery::{Hardware, discover};
pub(crate) use event::Event;
pub(crate) use program::{Binary, KernelObject, Parameter, Signature, Space};
pub(crate) use queue::{Few, Grid, Queue};
pub(crate) use signal::Signal;
pub(crate) use traffic::Footprint;

use crate::error::{Error, ErrorKind, Result};
use event::Health;
use owned::Owned;

/// Turns a status code into an error that says what was being done.
trait Doing<T> {
    fn doing(self, action: &str) -> Result<T>;
}

impl<T, E: Into<ClError>> Doing<T> for Result<T, E> {
    fn doing(self, action: &str) -> Result<T> {
        self.map_err(|code| failure(code.into().0, action))
    }
}

fn failure(code: i32, action: &str) -> Error {
    let kind = match code {
        codes::CL_MEM_OBJECT_ALLOCATION_FAILURE
        | codes::CL_OUT_OF_HOST_MEMORY
        | codes::CL_INVALID_BUFFER_SIZE => ErrorKind::Allocation,
        codes::CL_INVALID_ARG_SIZE | codes::CL_INVALID_ARG_VALUE => ErrorKind::InvalidInput,
        _ => ErrorKind::Driver,
    };
    let name = codes::error_text(code);
    Error::new(kind, format!("cannot {action}: {name} ({code})"))
}
