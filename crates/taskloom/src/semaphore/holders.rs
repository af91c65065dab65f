//! Who holds the permits that anyone may release.
//!
//! A run that fails gives back the permits that it acquired and that nobody has released. A release
//! does not say whose permit it is, so it is put down to the likeliest holder. That way a failed run
//! never frees a permit twice.

use std::collections::BTreeMap;

/// Identifies a run while it lasts.
pub(crate) type RunId = usize;

#[derive(Default)]
pub(super) struct Holders {
    /// No count is zero.
    runs: BTreeMap<RunId, usize>,
    /// Taken directly, or left by runs that succeeded.
    others: usize,
}

impl Holders {
    pub(super) fn add(&mut self, run: Option<RunId>) {
        *run.map_or(&mut self.others, |run| self.runs.entry(run).or_default()) += 1;
    }

    /// Notes a release by a task of `run`, or a direct one.
    pub(super) fn remove(&mut self, run: Option<RunId>) {
        let any_run = self.runs.keys().next().copied();
        let holder = match run {
            Some(run) if self.has(run) => Some(run),
            None if self.others > 0 => None,
            _ => any_run,
        };
        match holder.map(|run| (run, self.take(run))) {
            Some((run, held)) => self.runs.extend((held > 1).then_some((run, held - 1))),
            None => self.others = self.others.saturating_sub(1),
        }
    }

    pub(super) fn has(&self, run: RunId) -> bool {
        self.runs.contains_key(&run)
    }

    /// Forgets `run`, and returns how many permits it held.
    pub(super) fn take(&mut self, run: RunId) -> usize {
        self.runs.remove(&run).unwrap_or(0)
    }
}
