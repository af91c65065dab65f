//! Takes samples and reports them. Nothing here knows any particular workload.

mod allocator;
mod compile;
mod peer;
mod race;
mod report;

use std::cell::OnceCell;
use std::fmt;
use std::num::NonZero;

use anyhow::Result;
use taskloom::Executor;

pub(crate) use self::allocator::count_heap;
pub(crate) use self::peer::{Peer, Setup};
pub(crate) use self::race::{Goal, Measurement, Race, Sample};
pub(crate) use self::report::{Format, Report};

/// Something to measure on several runtimes.
pub(crate) struct Workload {
    /// `family/case`.
    pub(crate) name: &'static str,
    /// What one reported time covers.
    pub(crate) unit: &'static str,
    /// Returns Taskloom's measurement first: the others are compared with it.
    pub(crate) run: fn(&Bench) -> Result<Vec<Measurement>>,
}

/// The error with which a workload says that it cannot run here, and why.
#[derive(Debug)]
pub(crate) struct Skipped(pub(crate) String);

impl fmt::Display for Skipped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Skipped {}

/// The settings and peers that all workloads share.
pub(crate) struct Bench {
    workers: usize,
    samples: Option<NonZero<usize>>,
    /// Compiled when a workload first asks for them.
    own_peers: OnceCell<Vec<Peer>>,
    extra_peers: Vec<Peer>,
}

impl Bench {
    pub(crate) fn new(
        workers: Option<NonZero<usize>>,
        samples: Option<NonZero<usize>>,
        extra_peers: Vec<Peer>,
    ) -> Self {
        Self {
            workers: workers.map_or_else(|| Executor::new().workers(), NonZero::get),
            samples,
            own_peers: OnceCell::new(),
            extra_peers,
        }
    }

    pub(crate) fn workers(&self) -> usize {
        self.workers
    }

    fn peers(&self) -> impl Iterator<Item = &Peer> {
        self.own_peers
            .get_or_init(compile::own_peers)
            .iter()
            .chain(&self.extra_peers)
    }
}

pub(crate) fn executor(workers: usize) -> Result<Executor> {
    Ok(Executor::builder().workers(workers).build()?)
}

pub(crate) fn rayon_pool(workers: usize) -> Result<rayon::ThreadPool> {
    /// Enough to nest a `join` for every level of a deep graph. Untouched pages cost nothing.
    const STACK_BYTES: usize = 256 << 20;
    Ok(rayon::ThreadPoolBuilder::new()
        .num_threads(workers)
        .stack_size(STACK_BYTES)
        .build()?)
}
