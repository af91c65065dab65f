//! The frames behind `TaskloomFrame`.

use std::sync::OnceLock;

use crate::plugin::abi::{TaskloomEntry, TaskloomFrame, TaskloomShape};
use crate::plugin::convert::{self, Arena};
use crate::{Frame, TaskResult, Value};

/// A plugin sees the first field.
#[repr(C)]
pub(super) struct Handle {
    raw: TaskloomFrame,
    frame: Frame,
    metadata: OnceLock<(Vec<TaskloomEntry>, Arena)>,
}

impl Handle {
    /// A handle to `frame`, whose values start at `values`.
    pub(super) fn new(frame: Frame, values: *mut f32) -> Self {
        let raw = TaskloomFrame {
            size: size_of::<TaskloomFrame>(),
            values,
            count: frame.shape().sides().iter().product(),
            shape: TaskloomShape::of(frame.shape()),
            layout: convert::layout_code(frame.layout()),
        };
        Self {
            raw,
            frame,
            metadata: OnceLock::new(),
        }
    }

    pub(super) fn lend(frame: &Frame) -> TaskResult<Self> {
        Ok(Self::new(frame.clone(), frame.fetch()?.as_ptr().cast_mut()))
    }

    pub(super) fn share(&self) -> TaskResult<Self> {
        Ok(Self::new(self.frame()?, self.raw.values))
    }

    /// The frame, with the layout that the plugin has set.
    pub(super) fn frame(&self) -> TaskResult<Frame> {
        let layout = convert::layout(self.raw.layout)?;
        Ok(self.frame.clone().with_layout(layout))
    }

    pub(super) fn metadata(&self) -> TaskResult<&[TaskloomEntry]> {
        if let Some((entries, _)) = self.metadata.get() {
            return Ok(entries);
        }
        let (mut entries, mut arena) = (Vec::new(), Arena::default());
        for (key, value) in self.frame.metadata() {
            let (key, value) = (arena.text(key)?, arena.value(value)?);
            entries.push(TaskloomEntry { key, value });
        }
        Ok(&self.metadata.get_or_init(|| (entries, arena)).0)
    }

    pub(super) fn set_metadata(&mut self, key: String, value: Value) {
        self.frame.set_metadata(key, value);
        self.metadata.take();
    }

    pub(super) fn into_raw(self) -> *mut TaskloomFrame {
        Box::into_raw(Box::new(self)).cast()
    }

    /// # Safety
    /// `frame` is null, or comes from [`into_raw`](Self::into_raw) and is not used again.
    pub(super) unsafe fn from_raw(frame: *mut TaskloomFrame) -> Option<Self> {
        // SAFETY: the caller's promise.
        (!frame.is_null()).then(|| *unsafe { Box::from_raw(frame.cast()) })
    }
}
