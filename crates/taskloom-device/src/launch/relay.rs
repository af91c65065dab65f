//! Keeping other runtimes' wakers off the driver's threads.
//!
//! A waker may poll its task on the spot, or drop it and with it a device graph. Both can block or
//! wait for events, which is undefined in an event callback.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{SendError, Sender, channel};
use std::sync::{Arc, LazyLock};
use std::task::{Wake, Waker};
use std::thread;

struct Relayed {
    waker: Waker,
    relay: &'static Sender<Arc<Relayed>>,
}

/// A waker that has `waker` woken, and dropped, by a thread of this crate.
pub(super) fn relayed(waker: &Waker) -> Waker {
    static RELAY: LazyLock<Sender<Arc<Relayed>>> = LazyLock::new(start);
    Waker::from(Arc::new(Relayed {
        waker: waker.clone(),
        relay: &RELAY,
    }))
}

/// The channel is closed if the system has no thread to spare.
fn start() -> Sender<Arc<Relayed>> {
    let (sender, receiver) = channel::<Arc<Relayed>>();
    let builder = thread::Builder::new().name("taskloom-device".into());
    let _ = builder.spawn(move || {
        for relayed in receiver {
            // The panic hook has reported it, and other launches still need this thread.
            let _ = panic::catch_unwind(AssertUnwindSafe(move || {
                relayed.waker.wake_by_ref();
                drop(relayed);
            }));
        }
    });
    sender
}

impl Wake for Relayed {
    fn wake(self: Arc<Self>) {
        if let Err(SendError(relayed)) = self.relay.send(self) {
            // A lost wake-up would be a certain hang.
            relayed.waker.wake_by_ref();
        }
    }
}
