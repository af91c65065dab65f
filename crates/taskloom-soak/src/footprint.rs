//! The memory and threads that the process holds.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    bytes: usize,
    /// Zero where the system does not list them.
    threads: usize,
}

impl Footprint {
    pub(crate) fn now() -> Self {
        let threads = std::fs::read_dir("/proc/self/task").map_or(0, Iterator::count);
        let bytes = LIVE_BYTES.load(Relaxed);
        Self { bytes, threads }
    }

    /// The bytes and threads that have been added, if any have.
    pub(crate) fn growth(self) -> Option<(usize, usize)> {
        let now = Self::now();
        let bytes = now.bytes.saturating_sub(self.bytes);
        Some((bytes, now.threads.saturating_sub(self.threads))).filter(|&growth| growth != (0, 0))
    }
}
