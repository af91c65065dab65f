//! Waking what is blocked or suspended when its group is stopped.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::task::Waker;

use super::Group;
use crate::sync::Mutex;
use crate::unwind;

/// Stopping is rare, so a stop looks through all watchers of the pool, and groups need no links to
/// their children.
#[derive(Debug, Default)]
pub(crate) struct Watchers(Mutex<Register>);

#[derive(Debug, Default)]
struct Register {
    watchers: BTreeMap<u64, (NonNull<Group>, Waker)>,
    next_key: u64,
}

// SAFETY: a group is `Sync`.
unsafe impl Send for Register {}

/// Names a watcher for [`Watchers::remove`].
#[derive(Debug)]
#[must_use]
pub(crate) struct Watch(u64);

impl Watchers {
    /// Wakes `waker` once, now or later, if `group` or an ancestor is stopped.
    ///
    /// # Safety
    /// The watch is removed before the group is freed or moved.
    pub(crate) unsafe fn add(&self, group: &Group, waker: Waker) -> Watch {
        let mut register = self.0.lock();
        let key = register.next_key;
        register.next_key += 1;
        // A stop marks its group before it takes this lock.
        if group.is_marked_stopped() {
            drop(register);
            unwind::contain(|| waker.wake());
        } else {
            register.watchers.insert(key, (group.into(), waker));
        }
        Watch(key)
    }

    /// A wake-up that has already begun may still arrive afterwards.
    pub(crate) fn remove(&self, watch: Watch) {
        let removed = self.0.lock().watchers.remove(&watch.0);
        drop(removed);
    }

    pub(super) fn wake_stopped(&self) {
        let mut register = self.0.lock();
        let stopped = |_: &u64, (group, _): &mut (NonNull<Group>, Waker)| {
            // SAFETY: a group is alive while it is registered.
            unsafe { group.as_ref() }.is_marked_stopped()
        };
        let due: Vec<_> = register.watchers.extract_if(.., stopped).collect();
        drop(register);
        for (_, (_, waker)) in due {
            unwind::contain(|| waker.wake());
        }
    }
}
