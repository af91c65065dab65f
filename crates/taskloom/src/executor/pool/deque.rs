//! A seat's queue of jobs: its owner works at the new end, thieves at the old.
//!
//! This is Cilk's THE protocol. Jobs occupy `head..tail`. Only the owner writes `tail`, and `head`
//! is written only under the lock.
//!
//! - To pop, the owner lowers `tail`, fences, and reads `head`.
//! - To steal, a thief takes the lock, raises `head`, fences, and reads `tail`.
//!
//! If both want one job, at least one of them sees the other. A thief that does lowers its claim; an
//! owner that does retries under the lock. So a claimed job cannot start, and a thief may look at it
//! before deciding to take it, which a thread that must only help with certain work needs. The
//! buffer moves only under the lock, so nothing has to be reclaimed later.
//!
//! # The fence is paid only while thieves are about
//!
//! The top bit of `head` says that pops must fence. The first thief sets it and then issues a heavy
//! fence. A pop that still missed the bit lowered `tail` before that fence, so the thief sees it.
//! Later thieves need only an ordinary fence. After enough pops without a steal the owner clears the
//! bit under the lock. Without asymmetric fences the bit is never cleared.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::MaybeUninit;

use super::Job;
use crate::sync::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{AtomicBool, AtomicUsize, MODELLED, Mutex, MutexGuard, UnsafeCell, fence};

const FENCED: usize = 1 << (usize::BITS - 1);
/// Set in `head` while a thief's claim may hide jobs that will come back.
const CLAIMED: usize = FENCED >> 1;
const INDEX: usize = CLAIMED - 1;
const FIRST_CAPACITY: usize = if MODELLED { 2 } else { 1024 };
/// About as many fences as cost one heavy fence.
const QUIET_POPS: u32 = if MODELLED { 1 } else { 1024 };

type Buffer = Box<[UnsafeCell<MaybeUninit<Job>>]>;

fn buffer(capacity: usize) -> Buffer {
    let empty = |_| UnsafeCell::new(MaybeUninit::uninit());
    (0..capacity).map(empty).collect()
}

pub(super) struct Deque {
    tail: AtomicUsize,
    head: AtomicUsize,
    /// Replaced by the owner under the lock.
    buffer: UnsafeCell<Buffer>,
    /// The owner's count of fenced pops since it last thought about clearing the bit.
    fenced_pops: Cell<u32>,
    /// Whether a thief has come since then.
    visited: AtomicBool,
    lock: Mutex<()>,
}

// SAFETY: the protocol above; `fenced_pops` is touched by the owner only.
unsafe impl Sync for Deque {}
// SAFETY: jobs are `Send`.
unsafe impl Send for Deque {}

impl Deque {
    pub(super) fn new() -> Self {
        Self {
            tail: AtomicUsize::new(0),
            head: AtomicUsize::new(if fence::is_asymmetric() { 0 } else { FENCED }),
            buffer: UnsafeCell::new(buffer(FIRST_CAPACITY)),
            fenced_pops: Cell::new(0),
            visited: AtomicBool::new(false),
            lock: Mutex::new(()),
        }
    }

    /// A hint, which can miss jobs while a thief looks at them.
    #[inline]
    pub(super) fn looks_empty(&self) -> bool {
        self.head.load(Relaxed) & INDEX >= self.tail.load(Relaxed)
    }

    /// Sees every job whose push is ordered before this call and that nobody has taken.
    pub(super) fn is_empty(&self) -> bool {
        // In this order, since making room lowers `head` first.
        let (tail, head) = (self.tail.load(Acquire), self.head.load(Acquire));
        if head & CLAIMED == 0 {
            return head & INDEX >= tail;
        }
        let _no_claims = self.lock.lock_busily();
        self.looks_empty()
    }

    /// # Safety
    /// The caller is the owner or holds the lock, and a job has been pushed at `index`.
    #[inline]
    unsafe fn read(&self, index: usize) -> Job {
        // SAFETY: the caller's promise. Only the owner writes a place, and never a claimed one.
        self.buffer.with(|buffer| unsafe {
            let buffer: &Buffer = &*buffer;
            buffer.get_unchecked(index).with(|job| (*job).assume_init())
        })
    }

    /// # Safety
    /// The caller is the owner.
    #[inline]
    pub(super) unsafe fn push(&self, job: Job) {
        let mut tail = self.tail.load(Relaxed);
        // SAFETY: only the owner replaces the buffer.
        if tail == self.buffer.with(|buffer| unsafe { &*buffer }.len()) {
            tail = self.make_room();
        }
        // SAFETY: `tail` is in bounds, and thieves read only below the `tail` that they have seen.
        self.buffer.with(|buffer| unsafe {
            let buffer: &Buffer = &*buffer;
            buffer
                .get_unchecked(tail)
                .with_mut(|place| (*place).write(job));
        });
        self.tail.store(tail + 1, Release);
    }

    /// Moves the jobs to the front, of a larger buffer if they fill half of this one. Returns `tail`.
    #[cold]
    fn make_room(&self) -> usize {
        let _exclusive = self.lock.lock_busily();
        let head = self.head.load(Relaxed);
        let jobs = head & !FENCED..self.tail.load(Relaxed);
        let len = jobs.len();
        self.buffer.with_mut(|current| {
            // SAFETY: this is the owner, and the lock keeps thieves out.
            let current = unsafe { &mut *current };
            if len <= current.len() / 2 {
                current.rotate_left(jobs.start);
            } else {
                let mut larger = buffer(current.len() * 2);
                larger[..len].swap_with_slice(&mut current[jobs]);
                *current = larger;
            }
        });
        self.head.store(head & FENCED, Release);
        self.tail.store(len, Release);
        len
    }

    /// Takes the newest job if it passes `wanted`, which must not follow the job's pointer: the job
    /// may have been stolen.
    ///
    /// # Safety
    /// The caller is the owner.
    #[inline]
    pub(super) unsafe fn pop_if(&self, wanted: impl FnOnce(&Job) -> bool) -> Option<Job> {
        let index = self.tail.load(Relaxed).checked_sub(1)?;
        // SAFETY: this is the owner, and every place below `tail` has held a job.
        let job = unsafe { self.read(index) };
        if !wanted(&job) {
            return None;
        }
        self.tail.store(index, Release);
        fence::compiler();
        // With the bit set, `head` is larger than any index.
        (self.head.load(Acquire) <= index || self.finish_pop(index)).then_some(job)
    }

    /// Whether the owner gets the job at `index`, to which it has lowered `tail`.
    #[inline(never)]
    fn finish_pop(&self, index: usize) -> bool {
        fence::full();
        if self.head.load(Acquire) & INDEX <= index {
            self.count_fenced_pop();
            return true;
        }
        let _exclusive = self.lock.lock_busily();
        let head = self.head.load(Relaxed);
        let stolen = head & !FENCED > index;
        if stolen {
            // The deque is empty. Starting over makes the next pop return at once.
            self.tail.store(0, Release);
            self.head.store(head & FENCED, Release);
        }
        !stolen
    }

    fn count_fenced_pop(&self) {
        let pops = self.fenced_pops.get() + 1;
        let is_time = pops == QUIET_POPS;
        self.fenced_pops.set(if is_time { 0 } else { pops });
        if !is_time || !fence::is_asymmetric() {
            return;
        }
        if self.visited.load(Relaxed) {
            self.visited.store(false, Relaxed);
        } else {
            let _exclusive = self.lock.lock_busily();
            self.head.store(self.head.load(Relaxed) & !FENCED, Release);
        }
    }

    /// # Safety
    /// The caller is the owner.
    pub(super) unsafe fn pop_oldest(&self) -> Option<Job> {
        let _exclusive = self.lock.lock_busily();
        if self.looks_empty() {
            return None;
        }
        let head = self.head.load(Relaxed);
        self.head.store(head + 1, Release);
        // SAFETY: the lock is held and the deque is not empty.
        Some(unsafe { self.read(head & !FENCED) })
    }

    /// Keeps the oldest jobs from starting. Given how many jobs there are, `count` says how many.
    pub(super) fn claim(&self, count: impl FnOnce(usize) -> usize) -> Option<Claim<'_>> {
        let lock = self.lock.lock_busily();
        let head = self.head.load(Relaxed);
        let start = head & !FENCED;
        let available = self.tail.load(Relaxed).checked_sub(start)?;
        if available == 0 {
            return None;
        }
        let end = start + count(available);
        self.visited.store(true, Relaxed);
        self.head.store(end | FENCED | CLAIMED, Release);
        if head & FENCED == 0 {
            fence::heavy();
        } else {
            fence::full();
        }
        let claim = Claim {
            deque: self,
            start,
            end: end.min(self.tail.load(Acquire)).max(start),
            _lock: lock,
        };
        (claim.start < claim.end).then_some(claim)
    }
}

/// The oldest jobs of a deque, held still. Iterating takes them; the rest go back on drop.
pub(super) struct Claim<'a> {
    deque: &'a Deque,
    start: usize,
    end: usize,
    _lock: MutexGuard<'a, ()>,
}

impl Claim<'_> {
    /// The jobs that have not been taken, oldest first. They must not outlive the claim.
    pub(super) fn look(&self) -> impl Iterator<Item = Job> {
        // SAFETY: the lock is held, and these places were below `tail` after the fence.
        (self.start..self.end).map(|index| unsafe { self.deque.read(index) })
    }
}

impl Iterator for Claim<'_> {
    type Item = Job;

    fn next(&mut self) -> Option<Job> {
        let job = self.look().next()?;
        self.start += 1;
        Some(job)
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.deque.head.store(self.start | FENCED, Release);
    }
}
