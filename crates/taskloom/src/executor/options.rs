//! The options of a run.
#![allow(unsafe_code)]

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::CancelToken;
use super::flow::{Cadence, Overrun, Policy, Until};
use super::pool::{Alarm, Group, Pool, Stop, Stopper};
use crate::{Error, ErrorKind, Priority};

/// How to run a graph; see [`Executor::run_with`](crate::Executor::run_with) and
/// [`Executor::submit_with`](crate::Executor::submit_with).
///
/// The default is one pass, at once, that stops at the first failure.
///
/// ```
/// use taskloom::{Executor, Graph, RunOptions};
///
/// let mut graph = Graph::new();
/// for n in 0..10 {
///     graph.try_task(move || if n % 4 == 0 { Err(format!("{n}").into()) } else { Ok(()) });
/// }
/// let error = Executor::new().run_with(&mut graph, RunOptions::new().keep_going(true)).unwrap_err();
/// assert_eq!(error.failures().count(), 3);
/// ```
#[derive(Default)]
#[must_use]
pub struct RunOptions<'a> {
    passes: Option<usize>,
    until: Option<Box<Until<'a>>>,
    keep_going: bool,
    priority: Priority,
    tokens: Vec<CancelToken>,
    deadline: Option<Instant>,
    delay: Duration,
    period: Option<(Duration, Overrun)>,
}

impl<'a> RunOptions<'a> {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes `n` passes, each after the last has ended. With [`until`](Self::until), at most `n`.
    pub fn times(mut self, n: usize) -> Self {
        self.passes = Some(n);
        self
    }

    /// Makes passes until `done` returns true. It is asked just before each pass, on any thread, while
    /// no task of the graph runs.
    pub fn until(mut self, done: impl FnMut() -> bool + Send + 'a) -> Self {
        self.until = Some(Box::new(done));
        self
    }

    /// After a failure, still runs the tasks of that pass which do not depend on a failed one.
    /// [`Error::failures`] lists every failure. No further pass starts. Inferred edges count, so a task
    /// that writes a slot depends on those that read it before.
    ///
    /// A permit that a skipped task would have released is released in its turn. That works if the
    /// task that acquired it is in the same graph and the graph has no conditions or runtime tasks.
    /// Otherwise, once a task has acquired a permit for another to release, a failure stops the run.
    pub fn keep_going(mut self, keep_going: bool) -> Self {
        self.keep_going = keep_going;
        self
    }

    /// Sets the priority of all tasks of the run that have none of their own, nested graphs included.
    pub fn priority(mut self, priority: Priority) -> Self {
        self.priority = priority;
        self
    }

    /// Lets `token` cancel the run, as can those of earlier calls.
    pub fn cancel_on(mut self, token: &CancelToken) -> Self {
        self.tokens.push(token.clone());
        self
    }

    /// Stops the run at `deadline`, as cancelling does, with the error
    /// [`TimedOut`](ErrorKind::TimedOut). Tasks that are running then go on, and the run ends only
    /// once a worker has been free to skip the others.
    pub fn deadline(mut self, deadline: Instant) -> Self {
        self.deadline = Some(deadline);
        self
    }

    /// Starts the first pass this long after the call. No worker is held meanwhile.
    pub fn delay(mut self, delay: Duration) -> Self {
        self.delay = delay;
        self
    }

    /// Starts a pass every `period`, which must not be zero. No worker is held in between.
    ///
    /// Without [`times`](Self::times) or [`until`](Self::until) the run goes on until it fails, is
    /// stopped, or the executor's last handle is dropped, which cancels it.
    ///
    /// ```
    /// use std::time::Duration;
    /// use taskloom::{Executor, Graph, Overrun, RunOptions};
    ///
    /// let mut graph = Graph::new();
    /// let ticks = graph.slot(0);
    /// graph.task_with(ticks.write(), |ticks| *ticks += 1);
    /// let options = RunOptions::new().every(Duration::from_millis(2), Overrun::Skip).times(3);
    /// Executor::new().run_with(&mut graph, options)?;
    /// assert_eq!(graph[ticks], 3);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn every(mut self, period: Duration, overrun: Overrun) -> Self {
        self.period = Some((period, overrun));
        self
    }

    fn is_endless(&self) -> bool {
        self.period.is_some() && self.passes.is_none() && self.until.is_none()
    }

    /// Starts the clock, and sets up what can stop the run from outside.
    pub(super) fn tethers(&self, pool: &Pool) -> Result<Tethers, Error> {
        if self.period.is_some_and(|(period, _)| period.is_zero()) {
            return Err(Error::new(
                ErrorKind::InvalidInput,
                "the period of a run must not be zero",
            ));
        }
        let timeout = self.deadline.map(|_| Stopper::new(Stop::Deadline));
        let alarm = match self.deadline.zip(timeout.clone()) {
            Some((deadline, timeout)) if deadline > Instant::now() => {
                Some(pool.timer.set(deadline, timeout.into())?)
            }
            overdue => {
                overdue.inspect(|(_, timeout)| timeout.trip());
                None
            }
        };
        let tokens = self.tokens.iter().map(CancelToken::stopper);
        let closing = self.is_endless().then(|| Arc::clone(&pool.closing));
        Ok(Tethers {
            stoppers: tokens.chain(timeout).chain(closing).collect(),
            _alarm: alarm,
        })
    }

    pub(super) fn policy(&mut self) -> Policy<'_> {
        let once = self.until.is_none() && self.period.is_none();
        let timed = self.period.is_some() || !self.delay.is_zero();
        Policy {
            passes: self.passes.or(once.then_some(1)),
            until: self.until.as_deref_mut().map(|until| until as _),
            cadence: timed.then(|| Cadence::new(Instant::now(), self.delay, self.period)),
            turnstile: None,
            keep_going: self.keep_going,
            priority: self.priority,
        }
    }
}

impl fmt::Debug for RunOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunOptions")
            .field("passes", &self.passes)
            .field("keep_going", &self.keep_going)
            .field("priority", &self.priority)
            .field("deadline", &self.deadline)
            .field("delay", &self.delay)
            .field("period", &self.period)
            .finish_non_exhaustive()
    }
}

/// What can stop one run from outside.
#[derive(Default)]
pub(super) struct Tethers {
    stoppers: Vec<Arc<Stopper>>,
    _alarm: Option<Alarm>,
}

impl Tethers {
    /// # Safety
    /// The group has not started, and is [detached](Self::detach) before it is freed or moved.
    pub(super) unsafe fn attach(&self, group: &Group, pool: &Pool) {
        for stopper in &self.stoppers {
            // SAFETY: the caller's promise.
            unsafe { stopper.attach(group, pool) };
        }
    }

    pub(super) fn detach(self, group: &Group) {
        self.stoppers
            .iter()
            .for_each(|stopper| stopper.detach(group));
    }
}
