//! Waking at a given time. The thread that does it starts with the first alarm, and runs no tasks.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use crate::sync::{Condvar, Mutex, thread};
use crate::{Error, ErrorKind, unwind};

type Key = (Instant, u64);

#[derive(Debug, Default)]
pub(crate) struct Timer(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    alarms: BTreeMap<Key, Waker>,
    next_number: u64,
    thread: Option<thread::JoinHandle<()>>,
    closed: bool,
}

/// Dropping it takes the alarm back, unless it is already going off.
#[derive(Debug)]
pub(crate) struct Alarm {
    shared: Arc<Shared>,
    key: Key,
}

impl Timer {
    pub(crate) fn set(&self, time: Instant, waker: Waker) -> Result<Alarm, Error> {
        let mut state = self.0.state.lock();
        if state.thread.is_none() {
            let shared = Arc::clone(&self.0);
            let builder = thread::Builder::new().name("taskloom-timer".into());
            let started = builder.spawn(move || shared.keep_time()).map_err(|source| {
                Error::new(ErrorKind::System, "could not start the timer thread")
                    .with_source(source)
            });
            state.thread = Some(started?);
        }
        let key = (time, state.next_number);
        state.next_number += 1;
        if state.alarms.keys().next().is_none_or(|first| key < *first) {
            self.0.changed.notify_one();
        }
        state.alarms.insert(key, waker);
        let shared = Arc::clone(&self.0);
        Ok(Alarm { shared, key })
    }

    /// Tells the thread to end, and returns it if it was started.
    pub(super) fn close(&self) -> Option<thread::JoinHandle<()>> {
        let mut state = self.0.state.lock();
        state.closed = true;
        self.0.changed.notify_one();
        state.thread.take()
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.close();
    }
}

impl Shared {
    fn keep_time(&self) {
        let mut state = self.state.lock();
        while !state.closed {
            let now = Instant::now();
            state = match state.alarms.first_entry() {
                None => self.changed.wait(state),
                Some(first) if first.key().0 > now => {
                    let remaining = first.key().0 - now;
                    self.changed.wait_timeout(state, remaining)
                }
                Some(first) => {
                    let waker = first.remove();
                    drop(state);
                    unwind::contain(|| waker.wake());
                    self.state.lock()
                }
            };
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        let removed = self.shared.state.lock().alarms.remove(&self.key);
        drop(removed);
    }
}
