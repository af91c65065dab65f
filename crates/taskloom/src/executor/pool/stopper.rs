//! Stopping groups from outside.
#![allow(unsafe_code)]

use std::ptr::NonNull;
use std::sync::Arc;
use std::task::Wake;

use super::{Group, Pool, Stop};
use crate::sync::Mutex;

/// A switch that stops the groups attached to it, of any pools. Waking it trips it.
pub(crate) struct Stopper {
    why: Stop,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    tripped: bool,
    targets: Vec<Target>,
}

struct Target {
    group: NonNull<Group>,
    pool: Arc<Pool>,
}

// SAFETY: a group is `Sync`.
unsafe impl Send for Target {}

impl Stopper {
    pub(crate) fn new(why: Stop) -> Arc<Self> {
        let state = Mutex::default();
        Arc::new(Self { why, state })
    }

    pub(crate) fn trip(&self) {
        let mut state = self.state.lock();
        state.tripped = true;
        let mut pools: Vec<Arc<Pool>> = Vec::new();
        for Target { group, pool } in state.targets.drain(..) {
            // SAFETY: a group is alive until it is detached, which waits for this lock.
            unsafe { group.as_ref() }.stop_quietly(self.why, &pool);
            if !pools.iter().any(|known| Arc::ptr_eq(known, &pool)) {
                pools.push(pool);
            }
        }
        // Users' hooks may use this stopper.
        drop(state);
        pools.iter().for_each(|pool| pool.watchers.wake_stopped());
    }

    pub(crate) fn is_tripped(&self) -> bool {
        self.state.lock().tripped
    }

    /// # Safety
    /// The group has not started, and is [detached](Self::detach) before it is freed or moved.
    pub(crate) unsafe fn attach(&self, group: &Group, pool: &Pool) {
        let mut state = self.state.lock();
        if state.tripped {
            group.stop_quietly(self.why, pool);
        } else {
            let (group, pool) = (group.into(), pool.share());
            state.targets.push(Target { group, pool });
        }
    }

    pub(crate) fn detach(&self, group: &Group) {
        let targets = &mut self.state.lock().targets;
        if let Some(own) = targets
            .iter()
            .position(|target| target.group == group.into())
        {
            targets.swap_remove(own);
        }
    }
}

impl Wake for Stopper {
    fn wake(self: Arc<Self>) {
        self.trip();
    }
}
