//! Users' code that runs when a scope is stopped.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::task::{Poll, Wake};

use crate::executor::pool::{Pool, Worker, block_on};
use crate::executor::wakers::Wakers;
use crate::sync::Mutex;
use crate::{Error, unwind};

/// A closure that is called at most once, and never after [`Hook::disarm`].
pub(super) struct Hook {
    state: Mutex<State>,
    /// The address of the pool whose scope waits for the call.
    pool: usize,
}

enum State {
    Armed(Box<dyn FnOnce() + Send>),
    Calling(Wakers),
    Spent(Option<Error>),
}

fn panic_of(code: impl FnOnce()) -> Option<Error> {
    let payload = unwind::catch(code).err()?;
    Some(unwind::to_error("a cancellation hook", payload))
}

impl Hook {
    /// # Safety
    /// The hook is disarmed before `'a` ends.
    pub(super) unsafe fn new<'a>(call: Box<dyn FnOnce() + Send + 'a>, pool: &Pool) -> Arc<Self> {
        // SAFETY: only the lifetime changes, for which the caller vouches.
        let call: Box<dyn FnOnce() + Send> = unsafe { std::mem::transmute(call) };
        Arc::new(Self {
            state: Mutex::new(State::Armed(call)),
            pool: pool.address(),
        })
    }

    /// Drops the closure if it was not called, and returns its panic. If it is being called, this
    /// waits without a seat, since the call may need one.
    pub(super) fn disarm(&self) -> Option<Error> {
        let state = block_on(None, |waker| match &mut *self.state.lock() {
            State::Calling(waiters) => {
                waiters.add(waker);
                Poll::Pending
            }
            state => Poll::Ready(std::mem::replace(state, State::Spent(None))),
        });
        match state {
            Some(State::Armed(call)) => panic_of(|| drop(call)),
            Some(State::Spent(panic)) => panic,
            Some(State::Calling(_)) | None => unreachable!("the wait has no deadline"),
        }
    }
}

impl Wake for Hook {
    fn wake(self: Arc<Self>) {
        let mut state = self.state.lock();
        let call = match std::mem::replace(&mut *state, State::Calling(Wakers::default())) {
            State::Armed(call) => call,
            other => return *state = other,
        };
        drop(state);
        // The pool has work until the call returns, so the call must not wait for it to have none.
        let panic = Worker::as_task_of(self.pool, || panic_of(call));
        let before = std::mem::replace(&mut *self.state.lock(), State::Spent(panic));
        if let State::Calling(waiters) = before {
            waiters.wake_all();
        }
    }
}
