//! Releasing the driver's objects without a panic.
//!
//! The destructors of `opencl3` panic if the driver refuses, as that of a lost device may. That would
//! unwind past commands that still use host memory, and then abort at the next object.

use std::mem::ManuallyDrop;
use std::ops::Deref;

use opencl3::command_queue::{CommandQueue, release_command_queue};
use opencl3::event::{Event, release_event};
use opencl3::kernel::{Kernel, release_kernel};
use opencl3::memory::{Buffer, ClMem, release_mem_object};
use opencl3::program::{Program, release_program};

/// An object that is leaked if the driver will not release it.
pub(super) struct Owned<T: Release>(ManuallyDrop<T>);

pub(super) trait Release {
    /// # Safety
    /// The object is neither used nor dropped afterwards.
    unsafe fn release(&self);
}

macro_rules! releases {
    ($($object:ty => $release:ident,)*) => {$(
        impl Release for $object {
            unsafe fn release(&self) {
                // SAFETY: the object holds one reference, which the caller gives up.
                let _ = unsafe { $release(self.get()) };
            }
        }
    )*};
}

releases! {
    Buffer<u8> => release_mem_object,
    CommandQueue => release_command_queue,
    Event => release_event,
    Kernel => release_kernel,
    Program => release_program,
}

impl<T: Release> Owned<T> {
    pub(super) fn new(object: T) -> Self {
        Self(ManuallyDrop::new(object))
    }
}

impl<T: Release> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Release> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: this is its last use, and its own destructor never runs.
        unsafe { self.0.release() };
    }
}
