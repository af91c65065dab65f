//! Running loom models.

use std::sync::Arc;

use super::fence::platform::ASYMMETRIC;
use super::{UnsafeCell, thread};

/// Explores `model` up to `preemptions` forced thread switches, as a platform with asymmetric
/// fences and as one without. `LOOM_MAX_PREEMPTIONS` overrides the bound.
pub(crate) fn explore(preemptions: usize, model: fn()) {
    for asymmetric in [true, false] {
        ASYMMETRIC.set(asymmetric);
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound.get_or_insert(preemptions);
        builder.max_branches = 20_000;
        builder.check(model);
    }
}

/// A counter with no synchronisation of its own: loom fails the model if two uses are unordered.
#[derive(Clone)]
pub(crate) struct Probe(Arc<UnsafeCell<usize>>);

// SAFETY: loom runs one thread at a time, and reports any access that would be a race.
#[allow(unsafe_code)]
unsafe impl Send for Probe {}
// SAFETY: as above.
#[allow(unsafe_code)]
unsafe impl Sync for Probe {}

#[allow(unsafe_code)]
impl Probe {
    #[allow(
        clippy::arc_with_non_send_sync,
        reason = "the probe as a whole is shared"
    )]
    pub(crate) fn new() -> Self {
        Self(Arc::new(UnsafeCell::new(0)))
    }

    pub(crate) fn get(&self) -> usize {
        // SAFETY: see the `Send` implementation.
        self.0.with(|count| unsafe { *count })
    }

    pub(crate) fn bump(&self) {
        // SAFETY: see the `Send` implementation.
        self.0.with_mut(|count| unsafe { *count += 1 });
    }
}

/// An event that blocks its waiter's thread. If no other worker comes to signal it, loom reports
/// a deadlock.
#[derive(Clone, Default)]
pub(crate) struct Signal(Arc<(super::Mutex<bool>, super::Condvar)>);

impl Signal {
    pub(crate) fn set(&self) {
        *self.0.0.lock() = true;
        self.0.1.notify_all();
    }

    pub(crate) fn wait(&self) {
        let mut set = self.0.0.lock();
        while !*set {
            set = self.0.1.wait(set);
        }
    }
}

/// Starts a thread of the model.
pub(crate) fn spawn<T: 'static>(body: impl FnOnce() -> T + 'static) -> thread::JoinHandle<T> {
    thread::spawn(body)
}
