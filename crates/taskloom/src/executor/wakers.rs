//! The wakers of those who wait for a handle.

use std::task::Waker;

use crate::unwind;

/// Several threads can wait for one handle with a timeout, so there may be more than one.
#[derive(Default)]
pub(super) struct Wakers(Vec<Waker>);

impl Wakers {
    pub(super) fn add(&mut self, waker: Option<&Waker>) {
        let is_new = |waker: &&Waker| !self.0.iter().any(|known| known.will_wake(waker));
        self.0.extend(waker.filter(is_new).cloned());
    }

    /// A waker may be users' code, so no lock is held during this.
    pub(super) fn wake_all(self) {
        for waker in self.0 {
            unwind::contain(|| waker.wake());
        }
    }
}
