//! Runs that block their caller.
#![allow(unsafe_code)]

use super::flow::{Policy, Run};
use super::pool::{Group, Worker};
use super::{CancelToken, Executor, RunOptions};
use crate::{Error, Graph};

impl Executor {
    /// Makes one pass over `graph`, and returns when no task of it is running.
    ///
    /// The calling thread runs tasks itself if a worker is free to give it its place. A task may
    /// call this too, also with one worker; while it waits it runs only the tasks of `graph`.
    ///
    /// # Errors
    /// - The graph is [refused](Graph::check), and nothing has run.
    /// - A task failed or panicked. Tasks that had not started were skipped.
    /// - The call was made by a task whose own run has been cancelled or has failed.
    ///
    /// Graph and executor can run again after any error.
    pub fn run(&self, graph: &mut Graph<'_>) -> Result<(), Error> {
        self.run_n(graph, 1)
    }

    /// Makes `n` passes over `graph`, each after the last has ended.
    ///
    /// # Errors
    /// As for [`run`](Self::run). No pass follows a failed one.
    pub fn run_n(&self, graph: &mut Graph<'_>, n: usize) -> Result<(), Error> {
        let policy = Policy {
            passes: Some(n),
            until: None,
            keep_going: false,
        };
        self.run_blocking(graph, policy, None)
    }

    /// Makes passes over `graph` until `done` returns true. It is asked before each pass, on any
    /// thread. An empty graph returns at once.
    ///
    /// ```
    /// # use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    /// let count = AtomicU32::new(0);
    /// let mut graph = taskloom::Graph::new();
    /// graph.task(|| { count.fetch_add(2, Relaxed); });
    /// taskloom::Executor::new().run_until(&mut graph, || count.load(Relaxed) >= 7)?;
    /// assert_eq!(count.load(Relaxed), 8);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`run`](Self::run), or `done` panicked.
    pub fn run_until(
        &self,
        graph: &mut Graph<'_>,
        mut done: impl FnMut() -> bool + Send,
    ) -> Result<(), Error> {
        let policy = Policy {
            passes: None,
            until: Some(&mut done),
            keep_going: false,
        };
        self.run_blocking(graph, policy, None)
    }

    /// Runs `graph` as `options` say.
    ///
    /// # Errors
    /// As for [`run`](Self::run), or the run was cancelled.
    pub fn run_with(
        &self,
        graph: &mut Graph<'_>,
        mut options: RunOptions<'_>,
    ) -> Result<(), Error> {
        let token = options.cancel.take();
        self.run_blocking(graph, options.policy(), token.as_ref())
    }

    fn run_blocking(
        &self,
        graph: &mut Graph<'_>,
        policy: Policy<'_>,
        token: Option<&CancelToken>,
    ) -> Result<(), Error> {
        /// Lets the caller return.
        unsafe fn end(run: *const Run, worker: &Worker<'_>) {
            // SAFETY: the caller is still waiting, so the run is alive.
            unsafe { Group::finish(&raw const (*run).group, worker.pool()) }
        }

        graph.check()?;
        let pool = self.pool();
        // SAFETY: the enclosing group and the predicate outlive this call, which outlasts the run.
        let run = unsafe { Run::new(pool.enclosing_group(), policy, end) };
        // SAFETY: `run_and_wait` neither returns nor unwinds before the run has ended.
        let job = unsafe { Run::first_job(&run, graph.into()) };
        if let Some(token) = token {
            // SAFETY: it is detached just below.
            unsafe { token.attach(&run.group, pool) };
        }
        pool.run_and_wait(job, &run.group);
        if let Some(token) = token {
            token.detach(&run.group);
        }
        run.outcome()
    }
}
