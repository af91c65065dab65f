//! The completion of commands, and noticing that a device is lost.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use opencl3::error_codes::{CL_OUT_OF_HOST_MEMORY, ClError};
use opencl3::event::{self as cl, CL_COMPLETE};
use opencl3::types::cl_event;

use super::{Doing, Owned, failure};
use crate::error::{Error, ErrorKind, Result};

/// The time between attempts to wait for a command, and how many in a row the driver of a device
/// that is not lost could refuse.
const RETRY: Duration = Duration::from_millis(10);
const MOST_REFUSALS: u32 = 200;

/// Whether a device's driver has stopped answering. It never recovers.
#[derive(Default)]
pub(super) struct Health {
    is_lost: AtomicBool,
}

impl Health {
    fn is_lost(&self) -> bool {
        self.is_lost.load(Relaxed)
    }

    pub(super) fn check(&self) -> Result<()> {
        const LOST: &str = "the device is lost: its driver no longer reports on commands";
        match self.is_lost() {
            true => Err(Error::new(ErrorKind::Driver, LOST)),
            false => Ok(()),
        }
    }
}

/// The completion of a command.
pub(crate) struct Event {
    pub(super) raw: Owned<cl::Event>,
    health: &'static Health,
}

impl Event {
    /// Takes over one reference to `raw`.
    pub(super) fn new(raw: cl_event, health: &'static Health) -> Self {
        let raw = Owned::new(cl::Event::new(raw));
        Self { raw, health }
    }

    /// Another handle, unless the driver is out of resources.
    pub(super) fn try_clone(&self) -> Option<Self> {
        // SAFETY: the event is alive, and the clone owns the new reference.
        unsafe { cl::retain_event(self.raw.get()) }.ok()?;
        Some(Self::new(self.raw.get(), self.health))
    }

    fn status(&self) -> Result<i32, ClError> {
        Ok(self.raw.command_execution_status()?.0)
    }

    /// Whether the command has completed or was ended abnormally.
    pub(super) fn is_over(&self) -> bool {
        match self.status() {
            Ok(status) => status <= CL_COMPLETE,
            Err(_) => self.health.is_lost(),
        }
    }

    /// An error if the command was ended abnormally.
    pub(crate) fn check(&self) -> Result<()> {
        self.health.check()?;
        match self.status().doing("query a command")? {
            code @ ..CL_COMPLETE => Err(failure(code, "complete a command")),
            _ => Ok(()),
        }
    }

    /// Returns only when the command is over, since the caller may then free its memory. Unlike a
    /// query of the status, it also makes the command's writes visible.
    pub(crate) fn wait(&self) {
        let mut refusals = 0;
        while self.raw.wait().is_err() {
            match self.status() {
                Ok(..=CL_COMPLETE) => return,
                // The device may be working still.
                Ok(_) | Err(ClError(CL_OUT_OF_HOST_MEMORY)) => refusals = 0,
                Err(_) if refusals < MOST_REFUSALS && !self.health.is_lost() => refusals += 1,
                Err(_) => return self.health.is_lost.store(true, Relaxed),
            }
            thread::sleep(RETRY);
        }
    }

    /// When a completed command of a timed queue was enqueued, started and ended, in nanoseconds
    /// on the device's clock.
    pub(crate) fn times(&self) -> Option<[u64; 3]> {
        Some([
            self.raw.profiling_command_queued().ok()?,
            self.raw.profiling_command_start().ok()?,
            self.raw.profiling_command_end().ok()?,
        ])
    }
}
