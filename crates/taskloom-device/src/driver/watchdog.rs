//! Finding the failed commands that a driver does not report.
//!
//! The specification promises a callback for a command that is ended abnormally, but PoCL makes none,
//! and neither may the driver of a lost device. The thread sleeps for good while nothing runs.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, LazyLock, Weak};
use std::thread;
use std::time::Duration;

use super::Signal;

const PERIOD: Duration = Duration::from_millis(100);

/// Has the signal's commands examined now and then, until none is outstanding.
pub(super) fn look_after(signal: &Arc<Signal>) {
    static WATCHDOG: LazyLock<Sender<Weak<Signal>>> = LazyLock::new(|| {
        let (sender, receiver) = channel();
        let builder = thread::Builder::new().name("taskloom-watchdog".into());
        let _ = builder.spawn(move || patrol(&receiver));
        sender
    });
    // If the system has no thread to spare, the driver's word has to do.
    let _ = WATCHDOG.send(Arc::downgrade(signal));
}

fn patrol(newcomers: &Receiver<Weak<Signal>>) {
    for first in newcomers {
        let mut signals = vec![first];
        while !signals.is_empty() {
            thread::sleep(PERIOD);
            signals.extend(newcomers.try_iter());
            signals.retain(|signal| signal.upgrade().is_some_and(|it| it.find_failures()));
        }
    }
}
