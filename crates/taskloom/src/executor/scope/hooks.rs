//! Users' code that runs when a scope is stopped.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::Wake;

use crate::sync::Mutex;
use crate::{Error, unwind};

/// A closure that is called at most once, and never after [`Hook::disarm`].
pub(super) struct Hook(Mutex<State>);

enum State {
    Armed(Box<dyn FnOnce() + Send>),
    Spent(Option<Error>),
}

const CULPRIT: &str = "a cancellation hook";

impl Hook {
    /// # Safety
    /// The hook is disarmed before `'a` ends.
    pub(super) unsafe fn new<'a>(call: Box<dyn FnOnce() + Send + 'a>) -> Arc<Self> {
        // SAFETY: only the lifetime changes, for which the caller vouches.
        let call: Box<dyn FnOnce() + Send> = unsafe { std::mem::transmute(call) };
        Arc::new(Self(Mutex::new(State::Armed(call))))
    }

    /// Waits if the closure is being called, and drops it if it was not. Returns its panic.
    pub(super) fn disarm(&self) -> Option<Error> {
        let state = std::mem::replace(&mut *self.0.lock(), State::Spent(None));
        match state {
            State::Armed(call) => unwind::catch(|| drop(call))
                .err()
                .map(|it| unwind::to_error(CULPRIT, it)),
            State::Spent(panic) => panic,
        }
    }
}

impl Wake for Hook {
    fn wake(self: Arc<Self>) {
        // The lock is held during the call, so that `disarm` waits for it.
        let mut state = self.0.lock();
        *state = match std::mem::replace(&mut *state, State::Spent(None)) {
            State::Armed(call) => State::Spent(
                unwind::catch(call)
                    .err()
                    .map(|it| unwind::to_error(CULPRIT, it)),
            ),
            spent => spent,
        };
    }
}
