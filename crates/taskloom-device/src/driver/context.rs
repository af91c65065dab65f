//! An open device and its memory.

use std::ptr;

use opencl3::memory::{Buffer, CL_MEM_READ_WRITE, ClMem};
use opencl3::types::cl_mem;

use super::traffic::Traffic;
use super::{Doing, Hardware, Health, Owned, Queue};
use crate::error::Result;

/// A context of one device.
pub(crate) struct Context {
    pub(super) raw: opencl3::context::Context,
    health: &'static Health,
    /// For commands outside any graph.
    pub(super) queue: Queue,
    pub(crate) traffic: Traffic,
}

/// A buffer object.
pub(crate) struct Memory(Owned<Buffer<u8>>);

impl Context {
    pub(crate) fn open(hardware: &'static Hardware) -> Result<Self> {
        let platform = hardware.device.platform().doing("open the device")?;
        // Which platform a context gets without this is up to the implementation.
        let properties = [
            opencl3::context::context::CL_CONTEXT_PLATFORM,
            platform as _,
            0,
        ];
        let devices = [hardware.device.id()];
        let raw =
            opencl3::context::Context::from_devices(&devices, &properties, None, ptr::null_mut());
        let raw = raw.doing("open the device")?;
        let Hardware { info, health, .. } = hardware;
        Ok(Self {
            queue: Queue::create(&raw, health, info.has_out_of_order_queues, false)?,
            raw,
            health,
            traffic: Traffic::default(),
        })
    }

    pub(crate) fn new_queue(&self, out_of_order: bool, timed: bool) -> Result<Queue> {
        Queue::create(&self.raw, self.health, out_of_order, timed)
    }

    /// The contents are undefined. Many drivers find out that they lack the memory only when a
    /// command first uses it.
    pub(crate) fn allocate(&self, bytes: usize) -> Result<Memory> {
        // SAFETY: no host pointer is given, and the flags ask for none.
        let buffer =
            unsafe { Buffer::create(&self.raw, CL_MEM_READ_WRITE, bytes, ptr::null_mut()) };
        let buffer = buffer.doing(&format!("allocate {bytes} bytes"))?;
        Ok(Memory(Owned::new(buffer)))
    }
}

impl Memory {
    pub(super) fn raw(&self) -> cl_mem {
        self.0.get()
    }
}
