//! Counts of what has been done, to show progress and that the faults do happen.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use taskloom::ErrorKind;

use crate::subject::Observation;

#[derive(Default)]
pub(crate) struct Tally {
    graphs: AtomicU64,
    calls: AtomicU64,
    succeeded: AtomicU64,
    failed: AtomicU64,
    cancelled: AtomicU64,
    timed_out: AtomicU64,
}

impl Tally {
    pub(crate) fn add_graph(&self) {
        self.graphs.fetch_add(1, Relaxed);
    }

    pub(crate) fn add_run(&self, seen: &Observation) {
        self.calls.fetch_add(seen.spans.len() as u64, Relaxed);
        let runs = match seen.result.as_ref().map_err(|error| error.kind()) {
            Ok(()) => &self.succeeded,
            Err(ErrorKind::Cancelled) => &self.cancelled,
            Err(ErrorKind::TimedOut) => &self.timed_out,
            Err(_) => &self.failed,
        };
        runs.fetch_add(1, Relaxed);
    }

    pub(crate) fn graphs(&self) -> u64 {
        self.graphs.load(Relaxed)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} graphs, {} calls; runs: {} succeeded, {} failed, {} cancelled, {} timed out",
            self.graphs(),
            self.calls.load(Relaxed),
            self.succeeded.load(Relaxed),
            self.failed.load(Relaxed),
            self.cancelled.load(Relaxed),
            self.timed_out.load(Relaxed),
        )
    }
}
