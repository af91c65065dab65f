//! How and where a graph runs.

use std::num::NonZero;
use std::path::PathBuf;
use std::thread;

use pyo3::prelude::*;
use taskloom::Executor;
use taskloom_cluster::{Mode, PublicKey, Remotes, SecretKey};
use taskloom_stream::Scheduler;

use crate::error;

/// The fields of the package's `Options`.
#[derive(FromPyObject)]
pub(crate) struct Options {
    workers: Option<NonZero<usize>>,
    remotes: Vec<String>,
    mode: String,
    key: Option<PathBuf>,
    server_keys: Vec<PathBuf>,
    is_fixed: bool,
    tracing: bool,
    timestamps: bool,
}

impl Options {
    /// `waiters` tasks may hold a worker each while they wait for Python, so they bring their own.
    pub(crate) fn scheduler(&self, waiters: usize) -> PyResult<Scheduler> {
        let workers = (self.workers).or_else(|| thread::available_parallelism().ok());
        let workers = workers.map_or(1, NonZero::get).saturating_add(waiters);
        let executor = Executor::builder().workers(workers).build();
        let executor = executor.map_err(error)?;
        let scheduler = if self.is_fixed {
            Scheduler::fixed(&executor)
        } else {
            Scheduler::new(&executor)
        };
        Ok(scheduler.tracing(self.tracing).timestamps(self.timestamps))
    }

    pub(crate) fn remotes(&self) -> PyResult<Option<(Remotes, Mode)>> {
        if self.remotes.is_empty() {
            return Ok(None);
        }
        let remotes = Remotes::new(&self.remotes);
        let remotes = match (&self.key, &self.server_keys[..]) {
            (None, []) => remotes,
            (Some(own), paths @ [_, ..]) => {
                let mut servers = Vec::new();
                for path in paths {
                    servers.extend(PublicKey::read_all(path).map_err(error)?);
                }
                remotes.with_keys(SecretKey::read(own).map_err(error)?, servers)
            }
            _ => return Err(error("give both `key` and `server_keys`, or neither")),
        };
        Ok(Some((remotes, self.mode.parse().map_err(error)?)))
    }
}
