//! Configuring an executor.

use std::num::NonZero;
use std::sync::Arc;

use super::pool::{Pool, Settings};
use super::{Executor, Owner};
use crate::{Error, ErrorKind};

const MAX_WORKERS: usize = 4096;

/// Configures an [`Executor`]; made by [`Executor::builder`].
#[derive(Debug, Default)]
#[must_use]
pub struct ExecutorBuilder {
    workers: Option<usize>,
}

impl ExecutorBuilder {
    /// Sets how many tasks may run at once, from 1 to 4096.
    ///
    /// The default is the number of CPUs that the process may use, going by its affinity mask and
    /// its cgroup's quota.
    pub fn workers(mut self, workers: usize) -> Self {
        self.workers = Some(workers);
        self
    }

    /// Starts the executor's threads.
    ///
    /// # Errors
    /// An option is out of range, or the system could not start a thread.
    pub fn build(self) -> Result<Executor, Error> {
        let cpus = std::thread::available_parallelism().map_or(1, NonZero::get);
        let workers = self.workers.unwrap_or(cpus.min(MAX_WORKERS));
        if !(1..=MAX_WORKERS).contains(&workers) {
            let message = format!("an executor has 1 to {MAX_WORKERS} workers, not {workers}");
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        let executor = Executor(Arc::new(Owner(Pool::new(Settings { workers, cpus }))));
        executor.pool().start_threads().map_err(|source| {
            Error::new(ErrorKind::System, "could not start a worker thread").with_source(source)
        })?;
        Ok(executor)
    }
}
