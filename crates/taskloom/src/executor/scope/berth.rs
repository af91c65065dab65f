//! A place for a scope that outlives the call which opens it.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::Members;
use crate::executor::Pool;

/// Other threads use the scope while its owner is borrowed exclusively, so it is reached only through
/// the pointer that opening it gave.
pub(crate) struct Berth {
    /// A leaked box.
    place: NonNull<Option<Members>>,
    open: Option<NonNull<Members>>,
}

// SAFETY: the box is owned, and its contents are `Send` and `Sync`.
unsafe impl Send for Berth {}
// SAFETY: as above.
unsafe impl Sync for Berth {}

impl Berth {
    pub(crate) fn new() -> Self {
        Self {
            place: NonNull::from(Box::leak(Box::new(None))),
            open: None,
        }
    }

    /// Opens a scope inside the calling task.
    ///
    /// # Safety
    /// As for [`Members::open`]: until the scope has been closed, the berth is neither dropped nor
    /// opened again. The result is not used after that.
    pub(crate) unsafe fn open<'a>(&mut self, pool: &Pool) -> &'a Members {
        // SAFETY: the caller's promise, for this scope and the last.
        let members = unsafe { Members::open(self.place.as_mut(), pool, true) };
        self.open = Some(members.into());
        members
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&Members> {
        // SAFETY: it points into the box, which only `open` changes.
        self.open.map(|members| unsafe { members.as_ref() })
    }

    /// Gives up the scope, for the caller to close.
    pub(crate) fn take(&mut self) -> Option<&Members> {
        // SAFETY: as above.
        self.open.take().map(|members| unsafe { members.as_ref() })
    }
}

impl Drop for Berth {
    fn drop(&mut self) {
        // SAFETY: the box was leaked for this, and its scope has been closed.
        drop(unsafe { Box::from_raw(self.place.as_ptr()) });
    }
}
