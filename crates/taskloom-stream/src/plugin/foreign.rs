//! A frame's values in memory that the other side of the interface owns, and alone may free.

use std::ffi::c_void;
use std::slice;

use super::abi::{TaskloomFrame, TaskloomHost};

/// Gives the memory back when dropped.
pub(super) enum Owner {
    /// As the host sees a wrapped frame.
    Plugin {
        release: Option<unsafe extern "C" fn(*mut c_void)>,
        user: *mut c_void,
    },
    /// As a plugin sees a handle of its own.
    Host {
        host: &'static TaskloomHost,
        frame: *mut TaskloomFrame,
    },
}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: this is the one release, and libraries are never unloaded.
        unsafe {
            match *self {
                Self::Plugin { release, user } => release.into_iter().for_each(|call| call(user)),
                Self::Host { host, frame } => (host.release_frame)(frame),
            }
        }
    }
}

pub(crate) struct Foreign {
    values: *mut f32,
    count: usize,
    is_writable: bool,
    pub(super) owner: Owner,
}

// SAFETY: the interface lets any thread read the values, share a handle and release either.
unsafe impl Send for Foreign {}
// SAFETY: as above.
unsafe impl Sync for Foreign {}

impl Foreign {
    /// # Safety
    /// `values` points to `count` values that nobody else changes until `owner` is dropped, and that
    /// nobody else reads yet if they are writable.
    pub(super) unsafe fn new(
        values: *mut f32,
        count: usize,
        is_writable: bool,
        owner: Owner,
    ) -> Self {
        Self {
            values,
            count,
            is_writable,
            owner,
        }
    }

    #[inline]
    pub(crate) fn values(&self) -> &[f32] {
        // SAFETY: the promise to `new`.
        unsafe { slice::from_raw_parts(self.values, self.count) }
    }

    #[inline]
    pub(crate) fn values_mut(&mut self) -> &mut [f32] {
        assert!(self.is_writable);
        // SAFETY: the promise to `new`.
        unsafe { slice::from_raw_parts_mut(self.values, self.count) }
    }
}
