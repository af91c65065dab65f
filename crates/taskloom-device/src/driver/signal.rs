//! Learning that commands are over, without a thread that waits for them.

use std::ffi::c_void;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use opencl3::event::CL_COMPLETE;
use opencl3::types::cl_event;

use super::Event;
use crate::sync::{block_on, lock};

/// Counts watched commands, and wakes one waiter when none is left or a tagged one is over.
#[derive(Default)]
pub(crate) struct Signal(Mutex<State>);

#[derive(Default)]
struct State {
    outstanding: usize,
    arrived: Vec<usize>,
    waker: Option<Waker>,
}

struct Watch {
    signal: Arc<Signal>,
    tag: Option<usize>,
}

impl Signal {
    /// Counts the command until it is over, and then reports `tag`.
    pub(crate) fn watch(self: &Arc<Self>, event: &Event, tag: Option<usize>) {
        lock(&self.0).outstanding += 1;
        let signal = Arc::clone(self);
        let watch = Box::into_raw(Box::new(Watch { signal, tag })).cast();
        if event.raw.set_callback(CL_COMPLETE, notify, watch).is_err() {
            // The driver is out of resources. Waiting is the only other way to know.
            event.wait();
            notify(event.raw.get(), CL_COMPLETE, watch);
        }
    }

    /// The tags reported since the last call. If there are none, no command is outstanding.
    pub(crate) fn poll(&self, waker: &Waker) -> Poll<Vec<usize>> {
        let mut state = lock(&self.0);
        if state.outstanding == 0 || !state.arrived.is_empty() {
            return Poll::Ready(std::mem::take(&mut state.arrived));
        }
        let replaced = state.waker.replace(waker.clone());
        drop(state);
        drop(replaced);
        Poll::Pending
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
}

/// Runs on a thread of the driver, or inside any call to it. The status is not trusted: a driver
/// may pass `CL_COMPLETE` for a failed command, so the waiter asks the event.
extern "C" fn notify(_: cl_event, _: i32, watch: *mut c_void) {
    // SAFETY: `Signal::watch` leaked this box, and a callback is called exactly once.
    let watch = unsafe { Box::from_raw(watch.cast::<Watch>()) };
    let mut state = lock(&watch.signal.0);
    state.outstanding -= 1;
    state.arrived.extend(watch.tag);
    let is_news = state.outstanding == 0 || watch.tag.is_some();
    let waker = state.waker.take_if(|_| is_news);
    drop(state);
    if let Some(waker) = waker {
        // A panic cannot unwind into the driver. The panic hook has reported it.
        let _ = panic::catch_unwind(AssertUnwindSafe(|| waker.wake()));
    }
}
