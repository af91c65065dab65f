//! Where threads that wait for a group are found.

use crate::sync::{Mutex, Unparker};

use super::Group;

/// The threads that may be parked on a group, by the group's address. Keeping them out of the group
/// keeps it small, and lets whoever finishes it wake the waiter without touching it again.
#[derive(Debug, Default)]
pub(crate) struct Lobby(Mutex<Vec<(usize, Unparker)>>);

impl Lobby {
    /// Calls `wait`, during which finishing `group` unparks this thread. A group has one waiter.
    pub(super) fn stay<R>(&self, group: &Group, wait: impl FnOnce() -> R) -> R {
        let address = group.address();
        self.0.lock().push((address, Unparker::of_this_thread()));
        group.mark_awaited();
        let result = wait();
        group.unmark_awaited();
        let mut waiters = self.0.lock();
        if let Some(own) = waiters.iter().position(|(awaited, _)| *awaited == address) {
            waiters.swap_remove(own);
        }
        result
    }

    /// The address may by now be that of another group, whose waiter then wakes for nothing.
    #[cold]
    pub(super) fn wake(&self, address: usize) {
        let waiters = self.0.lock();
        let waiter = waiters.iter().find(|(group, _)| *group == address);
        let thread = waiter.map(|(_, thread)| thread.clone());
        drop(waiters);
        if let Some(thread) = thread {
            thread.unpark();
        }
    }

    /// Wakes the threads that hold a seat while they wait for `group` or an ancestor of it.
    pub(super) fn wake_helpers(&self, group: Option<&Group>) {
        for group in group.into_iter().flat_map(Group::lineage) {
            if group.unmark_helper_parked() {
                self.wake(group.address());
            }
        }
    }
}
