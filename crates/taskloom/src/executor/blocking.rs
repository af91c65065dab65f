//! Runs that block their caller.
#![allow(unsafe_code)]

use std::sync::Arc;

use super::flow::{Mailbox, Policy, Run};
use super::options::Tethers;
use super::pool::{Group, Pool, Relay, Worker};
use super::{Executor, RunOptions};
use crate::observe::Mark;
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
        self.pool().run(graph, Policy::passes(n), None)
    }

    /// Makes passes over `graph` until `done` returns true. It is asked before each pass, on any
    /// thread. An empty graph returns at once. To decide by a slot, use [`Graph::repeat_while`].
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
            until: Some(&mut done),
            ..Policy::default()
        };
        self.pool().run(graph, policy, None)
    }

    /// Runs `graph` as `options` say.
    ///
    /// # Errors
    /// As for [`run`](Self::run), or the run was cancelled or missed its deadline.
    pub fn run_with(
        &self,
        graph: &mut Graph<'_>,
        mut options: RunOptions<'_>,
    ) -> Result<(), Error> {
        let tethers = options.tethers(self.pool())?;
        self.pool().run(graph, options.policy(), Some(tethers))
    }
}

impl Pool {
    /// Makes one pass over a subflow of `outer`, which takes over the permits that are left acquired.
    pub(crate) fn run_subflow(&self, graph: &mut Graph<'_>, outer: &Run) -> Result<(), Error> {
        self.run_for(Some(outer), graph, Policy::passes(1), None)
    }

    #[inline]
    fn run(
        &self,
        graph: &mut Graph<'_>,
        policy: Policy<'_>,
        tethers: Option<Tethers>,
    ) -> Result<(), Error> {
        self.run_for(None, graph, policy, tethers)
    }

    fn run_for(
        &self,
        heir: Option<&Run>,
        graph: &mut Graph<'_>,
        policy: Policy<'_>,
        tethers: Option<Tethers>,
    ) -> Result<(), Error> {
        graph.check()?;
        // SAFETY: the enclosing group and the predicate outlive this call, which closes the run.
        let mut run = unsafe { Run::new(self.enclosing_group(), policy, end) };
        run.mailbox = graph.has_local_tasks().then(|| Arc::new(Mailbox::new()));
        // SAFETY: the waits below neither return nor unwind before the run has ended.
        let job = unsafe { Run::first_job(&run, graph.into()) };
        if let Some(tethers) = &tethers {
            // SAFETY: they are detached below.
            unsafe { tethers.attach(&run.group, self) };
        }
        // SAFETY: it is ended below.
        let relay = unsafe { Relay::to(&run.group, self) };
        self.note(Mark::Fork(job.header().addr().get()));
        match &run.mailbox {
            None => self.wait(Some((job, run.priority)), &run.group),
            Some(mailbox) => {
                self.inject(job, run.priority);
                mailbox.serve(self);
            }
        }
        if let Some(tethers) = tethers {
            tethers.detach(&run.group);
        }
        if let Some(relay) = relay {
            relay.end(&run.group);
        }
        // SAFETY: the run has ended.
        unsafe { run.close(heir, self) }
    }
}

/// Lets the caller return.
unsafe fn end(run: *const Run, worker: &Worker<'_>) {
    // SAFETY: the caller waits for the group or, if there is one, for the mailbox.
    unsafe {
        match (*run).mailbox.clone() {
            Some(mailbox) => mailbox.close(),
            None => _ = Group::finish(&raw const (*run).group, 1, worker.pool()),
        }
    }
}
