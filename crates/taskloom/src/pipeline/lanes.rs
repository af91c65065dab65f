//! Where a value waits between two typed stages.
#![allow(unsafe_code)]

use super::Token;
use crate::sync::{Padded, UnsafeCell};

/// One place for each line.
pub(super) struct Lanes<T>(UnsafeCell<Vec<Padded<UnsafeCell<Option<T>>>>>);

// SAFETY: a place is used only for the token that has its line, and so by one thread at a time.
unsafe impl<T: Send> Sync for Lanes<T> {}

impl<T> Lanes<T> {
    pub(super) fn new() -> Self {
        Self(UnsafeCell::new(Vec::new()))
    }

    /// # Safety
    /// The caller is a stage, of the pipeline that has these lanes, and was called with `token`.
    #[inline]
    pub(super) unsafe fn replace(&self, token: &Token, value: Option<T>) -> Option<T> {
        // SAFETY: the list changes only between runs, and the token has its line to itself.
        self.0
            .with(|lanes| unsafe { (&*lanes)[token.line()].with_mut(|place| place.replace(value)) })
    }
}

pub(super) trait AnyLanes: Send + Sync {
    /// Drops all values, and makes room for `lines` lines.
    ///
    /// # Safety
    /// The pipeline is borrowed exclusively, and is not running.
    unsafe fn reset(&self, lines: usize);
}

impl<T: Send> AnyLanes for Lanes<T> {
    unsafe fn reset(&self, lines: usize) {
        self.0.with_mut(|lanes| {
            // SAFETY: the caller's promise.
            let lanes = unsafe { &mut *lanes };
            // One at a time, so that two panics do not abort, nor one hide why the run ended.
            while let Some(lane) = lanes.pop() {
                crate::unwind::contain(|| drop(lane));
            }
            lanes.resize_with(lines, || Padded(UnsafeCell::new(None)));
        });
    }
}
