//! Enqueueing commands. No call here blocks.

use std::ops::Range;
use std::ptr;

use opencl3::command_queue::{self as cl, CL_NON_BLOCKING, CommandQueue};
use opencl3::types::{cl_command_queue, cl_event};
use smallvec::SmallVec;

use super::{Doing, Event, Health, KernelObject, Memory, Owned};
use crate::element::Value;
use crate::error::Result;

pub(crate) struct Queue {
    raw: Owned<CommandQueue>,
    health: &'static Health,
    out_of_order: bool,
}

/// A list of what one command waits for. It is short, so it avoids the heap.
pub(crate) type Few<T> = SmallVec<[T; 4]>;

/// The work-items of a kernel command. Unused axes are 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grid {
    pub(crate) dimensions: usize,
    pub(crate) items: [usize; 3],
    pub(crate) group: Option<[usize; 3]>,
}

impl Queue {
    pub(super) fn create(
        context: &opencl3::context::Context,
        health: &'static Health,
        out_of_order: bool,
        timed: bool,
    ) -> Result<Self> {
        let properties = (u64::from(out_of_order) * cl::CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE)
            | (u64::from(timed) * cl::CL_QUEUE_PROFILING_ENABLE);
        // Its replacement needs OpenCL 2.0.
        #[allow(deprecated)]
        let queue = CommandQueue::create_default(context, properties);
        let raw = Owned::new(queue.doing("create a command queue")?);
        Ok(Self {
            raw,
            health,
            out_of_order,
        })
    }

    /// Whether each command waits for, and sees the writes of, those enqueued before it.
    pub(crate) fn is_in_order(&self) -> bool {
        !self.out_of_order
    }

    pub(crate) fn flush(&self) -> Result<()> {
        self.raw.flush().doing("submit commands")
    }

    /// Calls `enqueue` with the queue and a wait list, which has to be null if it is empty.
    fn enqueue(
        &self,
        action: &str,
        after: &[&Event],
        enqueue: impl FnOnce(cl_command_queue, u32, *const cl_event) -> Result<cl_event, i32>,
    ) -> Result<Event> {
        // No wait for a command of a lost device could be relied on.
        self.health.check()?;
        let events: Few<_> = after.iter().map(|event| event.raw.get()).collect();
        let list = if events.is_empty() {
            ptr::null()
        } else {
            events.as_ptr()
        };
        let event = enqueue(self.raw.get(), events.len() as u32, list).doing(action)?;
        Ok(Event::new(event, self.health))
    }

    /// One event for several. With none it would wait for the whole queue.
    pub(crate) fn join(&self, after: &[&Event]) -> Result<Event> {
        self.enqueue("join events", after, |queue, count, list| {
            // SAFETY: the handles are alive.
            unsafe { cl::enqueue_marker_with_wait_list(queue, count, list) }
        })
    }

    pub(crate) fn fill(
        &self,
        to: &Memory,
        bytes: Range<usize>,
        value: &Value,
        after: &[&Event],
    ) -> Result<Event> {
        let (pattern, size) = (value.bytes().as_ptr().cast(), value.bytes().len());
        let (to, start, len) = (to.raw(), bytes.start, bytes.len());
        self.enqueue("fill a buffer", after, |queue, count, list| {
            // SAFETY: the handles are alive. The driver checks the range and copies the pattern.
            unsafe { cl::enqueue_fill_buffer(queue, to, pattern, size, start, len, count, list) }
        })
    }

    pub(crate) fn copy(
        &self,
        from: &Memory,
        bytes: Range<usize>,
        to: &Memory,
        at: usize,
        after: &[&Event],
    ) -> Result<Event> {
        let (from, to, start, len) = (from.raw(), to.raw(), bytes.start, bytes.len());
        self.enqueue("copy a buffer", after, |queue, count, list| {
            // SAFETY: the handles are alive, and the driver checks the ranges.
            unsafe { cl::enqueue_copy_buffer(queue, from, to, start, at, len, count, list) }
        })
    }

    /// # Safety
    /// `from` points to `bytes.len()` bytes that stay valid and unchanged until the event is over.
    pub(crate) unsafe fn upload(
        &self,
        from: *const u8,
        to: &Memory,
        bytes: Range<usize>,
        after: &[&Event],
    ) -> Result<Event> {
        let (from, to, start, len) = (from.cast(), to.raw(), bytes.start, bytes.len());
        self.enqueue("upload", after, |queue, count, list| {
            // SAFETY: the caller's promise. The handles are alive, and the driver checks the range.
            unsafe {
                cl::enqueue_write_buffer(queue, to, CL_NON_BLOCKING, start, len, from, count, list)
            }
        })
    }

    /// # Safety
    /// `to` points to `bytes.len()` bytes that stay valid until the event is over, and that nothing
    /// else uses while the command runs.
    pub(crate) unsafe fn download(
        &self,
        from: &Memory,
        bytes: Range<usize>,
        to: *mut u8,
        after: &[&Event],
    ) -> Result<Event> {
        let (from, to, start, len) = (from.raw(), to.cast(), bytes.start, bytes.len());
        self.enqueue("download", after, |queue, count, list| {
            // SAFETY: the caller's promise. The handles are alive, and the driver checks the range.
            unsafe {
                cl::enqueue_read_buffer(queue, from, CL_NON_BLOCKING, start, len, to, count, list)
            }
        })
    }

    /// # Safety
    /// The kernel's code has no undefined behaviour with its arguments on this grid.
    pub(crate) unsafe fn launch(
        &self,
        kernel: &KernelObject,
        grid: &Grid,
        after: &[&Event],
    ) -> Result<Event> {
        let (kernel, axes, items) = (kernel.raw(), grid.dimensions as u32, grid.items.as_ptr());
        let group = grid.group.as_ref().map_or(ptr::null(), |it| it.as_ptr());
        self.enqueue("launch the kernel", after, |queue, count, list| {
            // SAFETY: the caller's promise. The handles are alive, the kernel object keeps its
            // arguments alive, and a grid has at most three axes.
            unsafe {
                cl::enqueue_nd_range_kernel(
                    queue,
                    kernel,
                    axes,
                    ptr::null(),
                    items,
                    group,
                    count,
                    list,
                )
            }
        })
    }
}
