//! Stopping groups from outside.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::Arc;
use std::task::Wake;

use super::{Group, Pool, Stop, Watch, Worker};
use crate::sync::Ordering::{Acquire, Release};
use crate::sync::{AtomicBool, Mutex};

/// A switch that stops the groups attached to it, of any pools. Waking it trips it.
pub(crate) struct Stopper {
    why: Stop,
    /// Written under the lock.
    tripped: AtomicBool,
    /// By the group's address.
    targets: Mutex<BTreeMap<usize, Target>>,
}

struct Target {
    group: NonNull<Group>,
    pool: Arc<Pool>,
}

// SAFETY: a group is `Sync`.
unsafe impl Send for Target {}

impl Stopper {
    pub(crate) fn new(why: Stop) -> Arc<Self> {
        let (tripped, targets) = Default::default();
        Arc::new(Self {
            why,
            tripped,
            targets,
        })
    }

    pub(crate) fn trip(&self) {
        let mut targets = self.targets.lock();
        self.tripped.store(true, Release);
        let stopped = std::mem::take(&mut *targets);
        for Target { group, pool } in stopped.values() {
            // SAFETY: a group is alive until it is detached, which waits for this lock.
            unsafe { group.as_ref() }.stop_quietly(self.why, pool);
        }
        // Users' hooks may use this stopper.
        drop(targets);
        for (address, target) in stopped {
            target.pool.watchers.wake_stopped(address);
        }
    }

    /// Lets groups that are attached from now on run.
    pub(super) fn rearm(&self) {
        let _targets = self.targets.lock();
        self.tripped.store(false, Release);
    }

    #[inline]
    pub(crate) fn is_tripped(&self) -> bool {
        self.tripped.load(Acquire)
    }

    /// # Safety
    /// The group has not started, and is [detached](Self::detach) before it is freed or moved.
    pub(crate) unsafe fn attach(&self, group: &Group, pool: &Pool) {
        let mut targets = self.targets.lock();
        if self.is_tripped() {
            group.stop_quietly(self.why, pool);
        } else {
            targets.insert(
                group.address(),
                Target {
                    group: group.into(),
                    pool: pool.share(),
                },
            );
        }
    }

    pub(crate) fn detach(&self, group: &Group) {
        self.targets.lock().remove(&group.address());
    }
}

impl Wake for Stopper {
    fn wake(self: Arc<Self>) {
        self.trip();
    }
}

/// Passes a stop of the calling task's group on to a group of another pool.
pub(crate) struct Relay {
    stopper: Arc<Stopper>,
    caller: Arc<Pool>,
    watch: Watch,
}

impl Relay {
    /// `None` unless the caller is a task of a pool other than `pool`.
    ///
    /// # Safety
    /// The group has not started. The relay is [ended](Self::end) before the group is freed or moved,
    /// and before the calling task is over.
    #[inline]
    pub(crate) unsafe fn to(group: &Group, pool: &Pool) -> Option<Self> {
        Worker::with_current(|worker| {
            let worker = worker.filter(|worker| !worker.serves(pool))?;
            let (callers_group, stopper) = (worker.live_group()?, Stopper::new(Stop::Cancellation));
            // SAFETY: the caller's promise.
            let watch = unsafe {
                stopper.attach(group, pool);
                worker
                    .pool()
                    .watchers
                    .add(callers_group, Arc::clone(&stopper).into())
            };
            Some(Self {
                stopper,
                caller: worker.pool().share(),
                watch,
            })
        })
    }

    pub(crate) fn end(self, group: &Group) {
        self.caller.watchers.remove(self.watch);
        self.stopper.detach(group);
    }
}
