//! Learning that commands are over, without a thread that waits for them.

use std::ffi::c_void;
use std::mem;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use opencl3::event::CL_COMPLETE;
use opencl3::types::cl_event;

use super::{Event, watchdog};
use crate::sync::{block_on, fresh_id, lock};

/// Counts watched commands, and wakes one waiter when none is left or a tagged one is over.
///
/// A driver may hold its own locks during a callback, so no call to it is made under this one.
#[derive(Default)]
pub(crate) struct Signal(Mutex<State>);

#[derive(Default)]
struct State {
    /// By ascending identity. The waiter empties it, so that no callback releases an event.
    watches: Vec<Watch>,
    outstanding: usize,
    arrived: Vec<usize>,
    waker: Option<Waker>,
    has_watchdog: bool,
}

#[derive(Clone)]
struct Watch {
    id: u64,
    event: Arc<Event>,
    tag: Option<usize>,
    is_over: bool,
}

/// What the driver hands to [`notify`].
struct Ticket(Arc<Signal>, u64);

impl Signal {
    /// Counts the command until it is over, and then reports `tag`. Only the waiter calls this. If
    /// the driver is out of resources, it blocks: waiting is the only other way to know.
    pub(crate) fn watch(self: &Arc<Self>, event: &Event, tag: Option<usize>) {
        let Some(kept) = event.try_clone() else {
            event.wait();
            return lock(&self.0).arrived.extend(tag);
        };
        let (id, mut state) = (fresh_id(), lock(&self.0));
        state.watches.push(Watch {
            id,
            event: Arc::new(kept),
            tag,
            is_over: false,
        });
        state.outstanding += 1;
        let has_watchdog = mem::replace(&mut state.has_watchdog, true);
        drop(state);
        if !has_watchdog {
            watchdog::look_after(self);
        }
        let ticket = Box::into_raw(Box::new(Ticket(Arc::clone(self), id))).cast();
        if event.raw.set_callback(CL_COMPLETE, notify, ticket).is_err() {
            event.wait();
            notify(event.raw.get(), CL_COMPLETE, ticket);
        }
    }

    /// The tags reported since the last call. If there are none, no command is outstanding.
    pub(crate) fn poll(&self, waker: &Waker) -> Poll<Vec<usize>> {
        // These are dropped after the lock.
        let (_finished, _replaced);
        let mut state = lock(&self.0);
        if state.outstanding == 0 {
            _finished = mem::take(&mut state.watches);
        } else if state.arrived.is_empty() {
            _replaced = state.waker.replace(waker.clone());
            return Poll::Pending;
        }
        Poll::Ready(mem::take(&mut state.arrived))
    }

    /// Ready when no command is outstanding. Tags are discarded.
    pub(crate) fn poll_idle(&self, waker: &Waker) -> Poll<()> {
        while !std::task::ready!(self.poll(waker)).is_empty() {}
        Poll::Ready(())
    }

    pub(crate) fn wait_idle(&self) {
        if self.poll_idle(Waker::noop()).is_pending() {
            block_on(|waker| self.poll_idle(waker));
        }
    }

    /// Reports the commands that have failed. Returns false if none is outstanding, and the watchdog
    /// is then asked again with the next.
    pub(super) fn find_failures(&self) -> bool {
        let mut state = lock(&self.0);
        let outstanding = state.watches.iter().filter(|watch| !watch.is_over);
        let outstanding: Vec<_> = outstanding.cloned().collect();
        state.has_watchdog = !outstanding.is_empty();
        drop(state);
        for watch in outstanding.iter().filter(|it| it.event.check().is_err()) {
            // It may be only the query that failed.
            watch.event.wait();
            self.report(watch.id);
        }
        !outstanding.is_empty()
    }

    /// Both the driver and the watchdog may report a command.
    fn report(&self, id: u64) {
        let mut state = lock(&self.0);
        let Ok(position) = state.watches.binary_search_by_key(&id, |watch| watch.id) else {
            return;
        };
        let Watch {
            tag,
            ref mut is_over,
            ..
        } = state.watches[position];
        if mem::replace(is_over, true) {
            return;
        }
        state.outstanding -= 1;
        state.arrived.extend(tag);
        let is_news = state.outstanding == 0 || tag.is_some();
        let waker = state.waker.take_if(|_| is_news);
        drop(state);
        if let Some(waker) = waker {
            // A panic cannot unwind into the driver. The panic hook has reported it.
            let _ = panic::catch_unwind(AssertUnwindSafe(|| waker.wake()));
        }
    }
}

/// Runs on a thread of the driver, or inside any call to it. The status is not trusted: a driver
/// may pass `CL_COMPLETE` for a failed command, so the waiter asks the event.
extern "C" fn notify(_: cl_event, _: i32, ticket: *mut c_void) {
    // SAFETY: `Signal::watch` leaked this box, and a callback is called at most once.
    let Ticket(signal, id) = *unsafe { Box::from_raw(ticket.cast()) };
    signal.report(id);
}
