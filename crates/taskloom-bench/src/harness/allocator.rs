//! A global allocator that counts on request, and otherwise costs one load a call.

#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

#[global_allocator]
static ALLOCATOR: Counting = Counting::new();

/// How the heap changed, on all threads together.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct HeapUse {
    /// Bytes allocated and not freed.
    pub(crate) held: isize,
    /// The most that `held` ever was.
    pub(crate) peak: isize,
    /// Calls that allocated or resized a block.
    pub(crate) allocations: usize,
}

/// Runs `work` and counts what the process allocates meanwhile. Calls must not overlap.
pub(crate) fn count_heap<T>(work: impl FnOnce() -> T) -> (T, HeapUse) {
    ALLOCATOR.count(work)
}

struct Counting {
    enabled: AtomicBool,
    held: AtomicIsize,
    peak: AtomicIsize,
    allocations: AtomicUsize,
}

impl Counting {
    const fn new() -> Self {
        Self {
            enabled: AtomicBool::new(false),
            held: AtomicIsize::new(0),
            peak: AtomicIsize::new(0),
            allocations: AtomicUsize::new(0),
        }
    }

    fn count<T>(&self, work: impl FnOnce() -> T) -> (T, HeapUse) {
        self.enabled.store(true, Relaxed);
        let value = work();
        self.enabled.store(false, Relaxed);
        let usage = HeapUse {
            held: self.held.swap(0, Relaxed),
            peak: self.peak.swap(0, Relaxed),
            allocations: self.allocations.swap(0, Relaxed),
        };
        (value, usage)
    }

    /// Notes that a block changed size. A block that does not exist has size 0.
    fn resized(&self, old: usize, new: usize) {
        if self.enabled.load(Relaxed) {
            let change = new.cast_signed() - old.cast_signed();
            self.peak
                .fetch_max(self.held.fetch_add(change, Relaxed) + change, Relaxed);
            self.allocations.fetch_add(usize::from(new > 0), Relaxed);
        }
    }
}

// SAFETY: every call goes to `System` unchanged, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.resized(0, layout.size());
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        self.resized(0, layout.size());
        // SAFETY: the caller upholds the same contract.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        self.resized(layout.size(), new_size);
        // SAFETY: the caller upholds the same contract, and `block` came from `System`.
        unsafe { System.realloc(block, layout, new_size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        self.resized(layout.size(), 0);
        // SAFETY: the caller upholds the same contract, and `block` came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_only_while_asked_to() {
        let counter = Counting::new();
        counter.resized(0, 1000);
        let ((), usage) = counter.count(|| {
            for (old, new) in [(0, 100), (100, 300), (0, 50), (300, 0)] {
                counter.resized(old, new);
            }
        });
        assert_eq!(
            usage,
            HeapUse {
                held: 50,
                peak: 350,
                allocations: 3
            }
        );
        assert_eq!(
            counter.count(|| ()).1,
            HeapUse {
                held: 0,
                peak: 0,
                allocations: 0
            }
        );
    }
}
