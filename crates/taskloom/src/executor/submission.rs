//! Runs that do not block their caller.
#![allow(unsafe_code)]

use std::fmt;
use std::pin::Pin;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::flow::Run;
use super::pool::{Group, Pool, Stop, Worker, block_on};
use super::{Executor, RunOptions};
use crate::sync::Mutex;
use crate::{Error, Graph, unwind};

type Callback = Box<dyn FnOnce(&Result<(), Error>) + Send>;

/// What the run uses, in a place that does not move.
struct Inputs {
    graph: Graph<'static>,
    options: RunOptions<'static>,
}

/// Shared by the handle and, until it ends, the run.
#[repr(C)]
struct Submission {
    /// First, so that a pointer to it is a pointer to the whole.
    run: Run,
    /// A leaked box, which `complete` takes back.
    inputs: NonNull<Inputs>,
    pool: Arc<Pool>,
    state: Mutex<State>,
}

// SAFETY: the inputs are `Send`, and only the run uses them.
unsafe impl Send for Submission {}
// SAFETY: as above.
unsafe impl Sync for Submission {}

#[derive(Default)]
struct State {
    finished: bool,
    /// From when the run is finished until the handle takes it.
    output: Option<(Graph<'static>, Result<(), Error>)>,
    callbacks: Vec<Callback>,
    wakers: Vec<Waker>,
    /// Whether a callback has been, or will be, shown the result.
    reported: bool,
    detached: bool,
}

impl Executor {
    /// Starts one pass over `graph` and returns at once. The handle gives the graph back.
    ///
    /// ```
    /// let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let answer = graph.slot(0);
    /// graph.task_with(answer.write(), |answer| *answer = 42);
    ///
    /// let handle = executor.submit(graph);
    /// let (graph, result) = handle.wait();
    /// result?;
    /// assert_eq!(graph[answer], 42);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn submit(&self, graph: Graph<'static>) -> RunHandle {
        self.submit_with(graph, RunOptions::new())
    }

    /// Like [`submit`](Self::submit), with options.
    pub fn submit_with(
        &self,
        mut graph: Graph<'static>,
        options: RunOptions<'static>,
    ) -> RunHandle {
        let checked = graph.check();
        let inputs = NonNull::from(Box::leak(Box::new(Inputs { graph, options })));
        // SAFETY: the inputs are not shared yet.
        let options = unsafe { &mut (*inputs.as_ptr()).options };
        let token = options.cancel.clone();
        let submission = Arc::new(Submission {
            // SAFETY: the predicate is freed only after the run has ended.
            run: unsafe { Run::new(ptr::null(), options.policy(), end) },
            inputs,
            pool: self.pool().share(),
            state: Mutex::default(),
        });
        match checked {
            Ok(()) => {
                if let Some(token) = token {
                    // SAFETY: `complete` detaches it.
                    unsafe { token.attach(&submission.run.group, self.pool()) };
                }
                let run = Arc::into_raw(Arc::clone(&submission)).cast::<Run>();
                // SAFETY: the run owns that reference, and the graph stays put, until `end`.
                let job = unsafe { Run::first_job(run, (&mut (*inputs.as_ptr()).graph).into()) };
                self.pool().inject(job);
            }
            // SAFETY: no run was started.
            Err(refusal) => unsafe { submission.complete(Some(refusal)) },
        }
        RunHandle(submission)
    }
}

unsafe fn end(run: *const Run, _: &Worker<'_>) {
    // SAFETY: this is the reference that `submit_with` gave the run, and a run ends once.
    unsafe { Arc::from_raw(run.cast::<Submission>()).complete(None) }
}

impl Submission {
    /// # Safety
    /// It is called once, when the inputs are no longer in use.
    unsafe fn complete(&self, refusal: Option<Error>) {
        // SAFETY: the group lives in `self`, and only this finishes it.
        unsafe { Group::finish(&self.run.group, &self.pool) };
        // SAFETY: the caller's promise.
        let Inputs { graph, options } = *unsafe { Box::from_raw(self.inputs.as_ptr()) };
        if let Some(token) = &options.cancel {
            token.detach(&self.run.group);
        }
        let mut result = refusal.map_or_else(|| self.run.outcome(), Err);
        guard("the run's predicate", &mut result, |_| drop(options));

        let mut state = self.state.lock();
        while !state.callbacks.is_empty() {
            let callbacks = std::mem::take(&mut state.callbacks);
            drop(state);
            for callback in callbacks {
                guard("the run's callback", &mut result, callback);
            }
            state = self.state.lock();
        }
        state.finished = true;
        let wakers = std::mem::take(&mut state.wakers);
        if state.detached {
            let reported = state.reported;
            drop(state);
            self.discard(graph, result, reported);
        } else {
            state.output = Some((graph, result));
            drop(state);
        }
        for waker in wakers {
            unwind::contain(|| waker.wake());
        }
    }

    /// Disposes of an output that no handle will take.
    fn discard(&self, graph: Graph<'static>, result: Result<(), Error>, reported: bool) {
        match result {
            Err(error) if !reported => self.pool.unobserved.add(error),
            result => unwind::contain(|| drop(result)),
        }
        if let Err(payload) = unwind::catch(|| drop(graph)) {
            let error = unwind::to_error("dropping a submitted graph", payload);
            self.pool.unobserved.add(error);
        }
    }

    /// Whether the run is finished. If not, `waker` is woken when it is.
    fn poll(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut state = self.state.lock();
        if state.finished {
            return Poll::Ready(());
        }
        if let Some(waker) = waker
            && !state.wakers.iter().any(|known| known.will_wake(waker))
        {
            state.wakers.push(waker.clone());
        }
        Poll::Pending
    }
}

/// Shows users' code the result, and adds its panic to the result.
fn guard(culprit: &str, result: &mut Result<(), Error>, code: impl FnOnce(&Result<(), Error>)) {
    if let Err(payload) = unwind::catch(|| code(result)) {
        let earlier = std::mem::replace(result, Ok(())).err();
        *result = Error::combine(
            earlier
                .into_iter()
                .chain([unwind::to_error(culprit, payload)]),
        );
    }
}

/// A run that was started by [`Executor::submit`].
///
/// Wait for it or await it to get the graph back with the result. Dropping the handle lets the run
/// go on; if it then fails and no callback sees that, [`Executor::wait_for_all`] reports it.
pub struct RunHandle(Arc<Submission>);

impl RunHandle {
    /// Blocks until the run is finished.
    ///
    /// A task that calls this lets another thread have its worker meanwhile, so it works with one
    /// worker too.
    ///
    /// # Panics
    /// If the handle was already awaited to completion.
    #[track_caller]
    pub fn wait(self) -> (Graph<'static>, Result<(), Error>) {
        block_on(None, |waker| self.0.poll(waker));
        self.take_output()
    }

    /// Blocks until the run is finished or `timeout` has passed, and returns whether it is finished.
    #[must_use = "the run may not be finished"]
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        block_on(Instant::now().checked_add(timeout), |waker| {
            self.0.poll(waker)
        })
        .is_some()
    }

    /// Whether [`wait`](Self::wait) would return at once.
    pub fn is_finished(&self) -> bool {
        self.0.poll(None).is_ready()
    }

    /// Skips the tasks that have not started. Tasks that are running go on; this does not wait.
    ///
    /// Returns true if this call stopped the run, whose result then says that it was cancelled, and
    /// false if the run was already stopped or over.
    pub fn cancel(&self) -> bool {
        self.0.run.group.stop(Stop::Cancellation, &self.0.pool)
    }

    /// Calls `callback` once with the result, whatever that is, before the run counts as finished.
    /// If it is finished already, the call happens now. A panic in it becomes part of the result.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// let handle = executor.submit(taskloom::Graph::new());
    /// handle.on_complete(move |result| sender.send(result.is_ok()).unwrap());
    /// assert_eq!(receiver.recv(), Ok(true));
    /// ```
    ///
    /// # Panics
    /// If the handle was already awaited to completion.
    #[track_caller]
    pub fn on_complete(self, callback: impl FnOnce(&Result<(), Error>) + Send + 'static) -> Self {
        let mut state = self.0.state.lock();
        state.reported = true;
        if state.finished {
            drop(state);
            let (graph, mut result) = self.take_output();
            guard("the run's callback", &mut result, callback);
            self.0.state.lock().output = Some((graph, result));
        } else {
            state.callbacks.push(Box::new(callback));
            drop(state);
        }
        self
    }

    #[track_caller]
    fn take_output(&self) -> (Graph<'static>, Result<(), Error>) {
        let output = self.0.state.lock().output.take();
        output.expect("the run's handle has already given its result")
    }
}

impl Future for RunHandle {
    type Output = (Graph<'static>, Result<(), Error>);

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0
            .poll(Some(context.waker()))
            .map(|()| self.take_output())
    }
}

impl Drop for RunHandle {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.detached = true;
        let (output, reported) = (state.output.take(), state.reported);
        drop(state);
        if let Some((graph, result)) = output {
            self.0.discard(graph, result, reported);
        }
    }
}

impl fmt::Debug for RunHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunHandle")
            .field("finished", &self.is_finished())
            .finish()
    }
}
