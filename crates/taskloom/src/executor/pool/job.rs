//! The unit of work in the queues.
#![allow(unsafe_code)]

use std::ptr::NonNull;

use super::{Group, Worker};

/// The start of every structure that a [`Job`] points to.
#[derive(Debug)]
pub(crate) struct Header {
    /// Runs the job. It never unwinds.
    pub(crate) execute: unsafe fn(Job, &Worker<'_>),
    /// The group that the job belongs to, or null if no blocking wait covers it.
    pub(crate) group: *const Group,
}

/// A pointer to some work, and a word that says which part of it to do.
///
/// Whoever makes a job keeps its header and group alive until it has been executed, and the queues
/// hand out each job exactly once. It is `Copy` only so that they can move it as plain bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    header: NonNull<Header>,
    argument: u64,
}

// SAFETY: part of the contract of `Job::new`.
unsafe impl Send for Job {}

impl Job {
    /// # Safety
    /// The header and its group stay alive and unchanged until the job has been executed, which may
    /// happen once, on any thread.
    #[inline]
    pub(crate) unsafe fn new(header: NonNull<Header>, argument: u64) -> Self {
        Self { header, argument }
    }

    #[inline]
    pub(crate) fn header(self) -> NonNull<Header> {
        self.header
    }

    #[inline]
    pub(crate) fn argument(self) -> u64 {
        self.argument
    }

    /// The job's group. Like the other methods that follow the pointer, it is called only by whoever
    /// holds the job, or keeps it in its queue by a lock.
    #[inline]
    pub(crate) fn group(&self) -> Option<&Group> {
        // SAFETY: the job has not been executed, so the contract of `new` holds.
        unsafe { self.header.as_ref().group.as_ref() }
    }

    /// Whether a wait for `group` is a wait for this job.
    pub(super) fn is_within(&self, group: &Group) -> bool {
        self.group().is_some_and(|own| own.is_within(group))
    }

    pub(super) fn shares_group_with(&self, other: &Job) -> bool {
        self.group().map(NonNull::from) == other.group().map(NonNull::from)
    }

    #[inline]
    pub(super) fn execute(self, worker: &Worker<'_>) {
        // SAFETY: the caller holds the job, and this consumes it.
        unsafe { (self.header.as_ref().execute)(self, worker) }
    }
}
