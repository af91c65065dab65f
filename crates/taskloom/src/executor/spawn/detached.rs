//! Tasks that nothing refers to.
#![allow(unsafe_code)]

use std::ptr;

use crate::executor::pool::{Header, Job, Parcel, Pool, Worker};
use crate::observe::{Loose, Mark};
use crate::{Priority, TaskOrigin, unwind};

#[repr(C)]
struct Detached<F> {
    header: Header,
    body: F,
}

#[inline]
pub(super) fn spawn<F: FnOnce() + Send + 'static>(pool: &Pool, body: F) {
    let header = Header {
        execute: execute::<F>,
        group: ptr::null(),
    };
    let task = Parcel::pack(Detached { header, body });
    pool.note(Mark::Fork(task.addr().get()));
    // SAFETY: the parcel stays until the job unpacks it.
    pool.submit(unsafe { Job::new(task.cast(), 0) }, Priority::Normal);
}

unsafe fn execute<F: FnOnce()>(job: Job, worker: &Worker<'_>) {
    // SAFETY: `spawn` made the job from such a parcel, and a job is executed once.
    let task = unsafe { Parcel::<Detached<F>>::unpack(job.header().cast()) };
    let seen = Loose::unnamed(TaskOrigin::Spawn, job.header().addr().get());
    if let Err(payload) = worker.pool().observe(seen, || unwind::catch(task.body)) {
        worker
            .pool()
            .unobserved
            .add(unwind::to_error("a spawned task", payload));
    }
}
