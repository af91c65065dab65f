//! Recording what happened. Clones of each recorder share one state.

use std::fmt;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// Events in the order in which they happened.
#[derive(Clone, Default)]
pub(crate) struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub(crate) fn write(&self, event: &str) {
        self.0.lock().unwrap().push(event.to_owned());
    }

    /// A body that writes `event`.
    pub(crate) fn writer(&self, event: &str) -> impl FnMut() + Send + use<> {
        let (log, event) = (self.clone(), event.to_owned());
        move || log.write(&event)
    }

    /// Empties the log, and returns its events with spaces between them.
    pub(crate) fn take(&self) -> String {
        std::mem::take(&mut *self.0.lock().unwrap()).join(" ")
    }

    /// The same, for events whose order is not fixed.
    pub(crate) fn take_sorted(&self) -> String {
        self.0.lock().unwrap().sort();
        self.take()
    }
}

/// A counter. It is relaxed, so that it adds no ordering that the executor should provide.
#[derive(Clone, Default)]
pub(crate) struct Count(Arc<AtomicUsize>);

impl Count {
    /// Adds one, and returns the new count.
    pub(crate) fn bump(&self) -> usize {
        self.0.fetch_add(1, Relaxed) + 1
    }

    /// A body that adds one.
    pub(crate) fn bumper(&self) -> impl FnMut() + Send + use<> {
        let count = self.clone();
        move || _ = count.bump()
    }

    pub(crate) fn get(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Returns the count and starts over.
    pub(crate) fn take(&self) -> usize {
        self.0.swap(0, Relaxed)
    }
}

/// The most threads that were inside at once.
#[derive(Default)]
pub(crate) struct Gauge {
    inside: AtomicUsize,
    peak: AtomicUsize,
}

impl Gauge {
    pub(crate) fn during(&self, work: impl FnOnce()) {
        let inside = self.inside.fetch_add(1, Relaxed) + 1;
        self.peak.fetch_max(inside, Relaxed);
        work();
        self.inside.fetch_sub(1, Relaxed);
    }

    pub(crate) fn peak(&self) -> usize {
        self.peak.load(Relaxed)
    }
}

/// Counts the drops of each token that it has given out.
#[derive(Clone, Default)]
pub(crate) struct Drops(Arc<Mutex<Vec<u32>>>);

pub(crate) struct Token(Drops, usize);

impl Drops {
    pub(crate) fn token(&self) -> Token {
        let mut counts = self.0.lock().unwrap();
        counts.push(0);
        Token(self.clone(), counts.len() - 1)
    }

    /// A body that owns a token.
    pub(crate) fn body(&self) -> impl FnMut() + Send + use<> {
        let token = self.token();
        move || _ = &token
    }

    /// How many tokens have not been dropped. It fails if one was dropped twice.
    #[track_caller]
    pub(crate) fn alive(&self) -> usize {
        let counts = self.0.lock().unwrap().clone();
        assert!(counts.iter().all(|&count| count <= 1), "dropped twice");
        counts.iter().filter(|&&count| count == 0).count()
    }
}

impl Drop for Token {
    fn drop(&mut self) {
        self.0.0.lock().unwrap()[self.1] += 1;
    }
}

/// Panics with "bad drop".
#[derive(Debug)]
pub(crate) struct PanicOnDrop;

impl PanicOnDrop {
    /// A body that owns one.
    pub(crate) fn body() -> impl FnMut() + Send {
        let bomb = Self;
        move || _ = &bomb
    }
}

impl Drop for PanicOnDrop {
    fn drop(&mut self) {
        panic!("bad drop");
    }
}

impl fmt::Display for PanicOnDrop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("do not drop")
    }
}

impl std::error::Error for PanicOnDrop {}
