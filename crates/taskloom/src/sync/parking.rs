//! Parking a thread.

pub(crate) use implementation::{Unparker, park};

#[cfg(not(taskloom_loom))]
mod implementation {
    use std::thread;
    use std::time::Duration;

    /// Parks the thread, for at most `limit` if there is one.
    pub(crate) fn park(limit: Option<Duration>) {
        limit.map_or_else(thread::park, thread::park_timeout);
    }

    /// Ends a thread's present or next [`park`].
    #[derive(Clone, Debug)]
    pub(crate) struct Unparker(thread::Thread);

    impl Unparker {
        pub(crate) fn of_this_thread() -> Self {
            Self(thread::current())
        }

        pub(crate) fn unpark(&self) {
            self.0.unpark();
        }
    }
}

/// Loom's own `unpark` also wakes a thread that waits for a mutex, which then fails the model.
#[cfg(taskloom_loom)]
mod implementation {
    use std::sync::Arc;
    use std::time::Duration;

    use crate::sync::{Condvar, Mutex, thread};

    loom::thread_local!(static OWN: Unparker = Unparker(Arc::default()));

    /// A limit expires at once.
    pub(crate) fn park(limit: Option<Duration>) {
        if limit.is_some() {
            return thread::yield_now();
        }
        let Unparker(own) = Unparker::of_this_thread();
        let mut unparked = own.0.lock();
        while !std::mem::take(&mut *unparked) {
            unparked = own.1.wait(unparked);
        }
    }

    #[derive(Clone, Debug)]
    pub(crate) struct Unparker(Arc<(Mutex<bool>, Condvar)>);

    impl Unparker {
        pub(crate) fn of_this_thread() -> Self {
            OWN.with(Self::clone)
        }

        pub(crate) fn unpark(&self) {
            *self.0.0.lock() = true;
            self.0.1.notify_one();
        }
    }
}
