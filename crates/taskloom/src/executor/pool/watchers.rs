//! Waking what is blocked or suspended when its group is stopped.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ptr::NonNull;
use std::task::Waker;

use super::Group;
use crate::sync::Mutex;
use crate::unwind;

/// A watcher is listed under its group and each ancestor, so groups need no links to their children.
#[derive(Debug, Default)]
pub(crate) struct Watchers(Mutex<Register>);

#[derive(Debug, Default)]
struct Register {
    watchers: BTreeMap<u64, (NonNull<Group>, Waker)>,
    /// Pairs of a group's address and a watcher's key.
    by_group: BTreeSet<(usize, u64)>,
    next_key: u64,
}

// SAFETY: a group is `Sync`.
unsafe impl Send for Register {}

/// Names a watcher for [`Watchers::remove`].
#[derive(Debug)]
#[must_use]
pub(crate) struct Watch(u64);

impl Register {
    fn group_of(&self, key: u64) -> &Group {
        // SAFETY: a group is alive while it is registered.
        unsafe { self.watchers[&key].0.as_ref() }
    }

    fn remove(&mut self, key: u64) -> Option<Waker> {
        let (group, waker) = self.watchers.remove(&key)?;
        // SAFETY: it was registered until now, and the lock keeps its owner from finding out.
        for group in unsafe { group.as_ref() }.lineage() {
            self.by_group.remove(&(group.address(), key));
        }
        Some(waker)
    }
}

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
            register
                .by_group
                .extend(group.lineage().map(|group| (group.address(), key)));
        }
        Watch(key)
    }

    /// A wake-up that has already begun may still arrive afterwards.
    pub(crate) fn remove(&self, watch: Watch) {
        let removed = self.0.lock().remove(watch.0);
        drop(removed);
    }

    /// Wakes the watchers within the group that was just stopped at `address`. It may be gone.
    pub(super) fn wake_stopped(&self, address: usize) {
        let mut register = self.0.lock();
        let within = register.by_group.range((address, 0)..=(address, u64::MAX));
        let keys = within.map(|&(_, key)| key);
        let stopped: Vec<_> = keys
            .filter(|&key| register.group_of(key).is_marked_stopped())
            .collect();
        let due: Vec<_> = stopped
            .into_iter()
            .filter_map(|key| register.remove(key))
            .collect();
        drop(register);
        for waker in due {
            unwind::contain(|| waker.wake());
        }
    }
}
