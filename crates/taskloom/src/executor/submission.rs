//! Runs that do not block their caller.
#![allow(unsafe_code)]

use std::fmt;
use std::pin::Pin;
use std::ptr::{self, NonNull};
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::flow::{Policy, Run};
use super::options::Tethers;
use super::pool::{Pool, Stop, Worker, block_on};
use super::wakers::Wakers;
use super::{Executor, RunOptions};
use crate::observe::Mark;
use crate::semaphore::Turnstile;
use crate::sync::Mutex;
use crate::{Error, ErrorKind, Graph, SharedGraph, unwind};

type Callback = Box<dyn FnOnce(&Result<(), Error>) + Send>;

/// What the run uses, in a place that does not move.
struct Inputs<G> {
    graph: Graph<'static>,
    options: RunOptions<'static>,
    tethers: Tethers,
    /// Turns the graph into what the handle gives back.
    hand_back: Box<dyn FnOnce(Graph<'static>) -> G + Send>,
}

/// Shared by the handle and, until it ends, the run.
#[repr(C)]
struct Submission<G> {
    /// First, so that a pointer to it is a pointer to the whole.
    run: Run,
    /// A leaked box, which `complete` takes back.
    inputs: NonNull<Inputs<G>>,
    pool: Arc<Pool>,
    state: Mutex<State<G>>,
}

// SAFETY: the inputs are `Send`, and only the run uses them.
unsafe impl<G: Send> Send for Submission<G> {}
// SAFETY: as above.
unsafe impl<G: Send> Sync for Submission<G> {}

struct State<G> {
    finished: bool,
    /// From when the run is finished until the handle takes it.
    output: Option<(G, Outcome)>,
    callbacks: Vec<Callback>,
    wakers: Wakers,
    detached: bool,
    cancel_on_drop: bool,
}

struct Outcome {
    result: Result<(), Error>,
    /// Whether a callback has seen all of the result.
    reported: bool,
}

impl Outcome {
    fn show_to(&mut self, callback: impl FnOnce(&Result<(), Error>)) {
        self.reported = true;
        self.guard("the run's callback", callback);
    }

    /// Calls users' code, and adds its panic to the result.
    fn guard(&mut self, culprit: &str, code: impl FnOnce(&Result<(), Error>)) {
        if let Err(payload) = unwind::catch(|| code(&self.result)) {
            let earlier = std::mem::replace(&mut self.result, Ok(())).err();
            self.result = Error::combine(
                earlier
                    .into_iter()
                    .chain([unwind::to_error(culprit, payload)]),
            );
            self.reported = false;
        }
    }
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
    pub fn submit_with(&self, graph: Graph<'static>, options: RunOptions<'static>) -> RunHandle {
        self.start(graph, options, None, Box::new(|graph| graph))
    }

    /// Starts a run of `shared` and returns at once. The run takes its place in the graph's queue
    /// before this returns, so submissions run in the order in which they were made, and it keeps its
    /// turn over all its passes.
    pub fn submit_shared(
        &self,
        shared: &SharedGraph<'static>,
        options: RunOptions<'static>,
    ) -> RunHandle<SharedGraph<'static>> {
        // SAFETY: the run makes its passes only while it has the turn.
        let (graph, turnstile) = unsafe { shared.queue_submission() };
        let shared = shared.clone();
        self.start(graph, options, Some(turnstile), Box::new(|_| shared))
    }

    fn start<G: Send>(
        &self,
        mut graph: Graph<'static>,
        options: RunOptions<'static>,
        turnstile: Option<Box<Turnstile>>,
        hand_back: Box<dyn FnOnce(Graph<'static>) -> G + Send>,
    ) -> RunHandle<G> {
        let pool = self.pool();
        let (tethers, refusal) = match check(&mut graph).and_then(|()| options.tethers(pool)) {
            Ok(tethers) => (tethers, None),
            Err(refusal) => (Tethers::default(), Some(refusal)),
        };
        let inputs = NonNull::from(Box::leak(Box::new(Inputs {
            graph,
            options,
            tethers,
            hand_back,
        })));
        // SAFETY: the inputs are not shared yet.
        let Inputs {
            graph,
            options,
            tethers,
            ..
        } = unsafe { &mut *inputs.as_ptr() };
        let submission = Arc::new(Submission {
            // SAFETY: the predicate is freed only after the run is closed.
            run: unsafe {
                Run::new(
                    ptr::null(),
                    Policy {
                        turnstile,
                        ..options.policy()
                    },
                    end::<G>,
                )
            },
            inputs,
            pool: pool.share(),
            state: Mutex::new(State {
                finished: false,
                output: None,
                callbacks: Vec::new(),
                wakers: Wakers::default(),
                detached: false,
                cancel_on_drop: false,
            }),
        });
        if refusal.is_some() {
            // SAFETY: no run was started.
            unsafe { submission.complete(refusal) };
        } else {
            // SAFETY: `complete` detaches them.
            unsafe { tethers.attach(&submission.run.group, pool) };
            let run = Arc::into_raw(Arc::clone(&submission)).cast::<Run>();
            // SAFETY: the run owns that reference, and the graph stays put, until `end`.
            let job = unsafe { Run::first_job(run, graph.into()) };
            pool.note(Mark::Fork(job.header().addr().get()));
            pool.inject(job, submission.run.priority);
        }
        RunHandle(submission)
    }
}

fn check(graph: &mut Graph<'_>) -> Result<(), Error> {
    graph.check()?;
    if graph.has_local_tasks() {
        let message = "a graph with local tasks cannot be submitted; run it with a blocking call";
        return Err(Error::new(ErrorKind::WrongThread, message));
    }
    Ok(())
}

unsafe fn end<G>(run: *const Run, _: &Worker<'_>) {
    // SAFETY: this is the reference that `start` gave the run, and a run ends once.
    unsafe { Arc::from_raw(run.cast::<Submission<G>>()).complete(None) }
}

impl<G> Submission<G> {
    /// # Safety
    /// It is called once, when the inputs are no longer in use.
    unsafe fn complete(&self, refusal: Option<Error>) {
        // SAFETY: the caller's promise.
        let Inputs {
            graph,
            options,
            tethers,
            hand_back,
        } = *unsafe { Box::from_raw(self.inputs.as_ptr()) };
        tethers.detach(&self.run.group);
        // SAFETY: the caller's promise.
        let result = unsafe { self.run.close(None, &self.pool) };
        let mut outcome = Outcome {
            result: refusal.map_or(result, Err),
            reported: false,
        };
        outcome.guard("the run's predicate", |_| drop(options));
        let graph = hand_back(graph);

        let mut state = self.state.lock();
        while !state.callbacks.is_empty() {
            let callbacks = std::mem::take(&mut state.callbacks);
            drop(state);
            callbacks
                .into_iter()
                .for_each(|callback| outcome.show_to(callback));
            state = self.state.lock();
        }
        state.finished = true;
        let wakers = std::mem::take(&mut state.wakers);
        if state.detached {
            drop(state);
            self.discard(graph, outcome);
        } else {
            state.output = Some((graph, outcome));
            drop(state);
        }
        wakers.wake_all();
    }

    /// Disposes of an output that no handle will take.
    fn discard(&self, graph: G, outcome: Outcome) {
        if let (Err(error), false) = (outcome.result, outcome.reported) {
            self.pool.unobserved.add(error);
        }
        if let Err(payload) = unwind::catch(|| drop(graph)) {
            self.pool
                .unobserved
                .add(unwind::to_error("dropping a submitted graph", payload));
        }
    }

    /// Whether the run is finished. If not, `waker` is woken when it is.
    fn poll(&self, waker: Option<&Waker>) -> Poll<()> {
        let mut state = self.state.lock();
        if state.finished {
            return Poll::Ready(());
        }
        state.wakers.add(waker);
        Poll::Pending
    }
}

/// A run that was started by [`Executor::submit`].
///
/// Wait for it or await it to get the graph back with the result. Dropping the handle lets the run
/// go on; if it then fails and no callback sees that, [`Executor::wait_for_all`] reports it.
pub struct RunHandle<G = Graph<'static>>(Arc<Submission<G>>);

impl<G> RunHandle<G> {
    /// Blocks until the run is finished.
    ///
    /// A task that calls this lets another thread have its worker meanwhile, so it works with one
    /// worker too.
    ///
    /// # Panics
    /// If the handle was already awaited to completion.
    #[track_caller]
    pub fn wait(self) -> (G, Result<(), Error>) {
        block_on(None, |waker| self.0.poll(waker));
        self.take_result()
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

    /// Makes dropping the handle [cancel](Self::cancel) the run, as dropping a future is expected to.
    #[must_use = "dropping the handle cancels the run"]
    pub fn cancel_on_drop(self) -> Self {
        self.0.state.lock().cancel_on_drop = true;
        self
    }

    /// Calls `callback` once with the result, whatever that is, on a worker, before the run counts as
    /// finished. If it is finished already, the call happens now, on this thread. A panic in it becomes
    /// part of the result.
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
        if state.finished {
            drop(state);
            let (graph, mut outcome) = self.take_output();
            outcome.show_to(callback);
            self.0.state.lock().output = Some((graph, outcome));
        } else {
            state.callbacks.push(Box::new(callback));
            drop(state);
        }
        self
    }

    #[track_caller]
    fn take_result(&self) -> (G, Result<(), Error>) {
        let (graph, outcome) = self.take_output();
        (graph, outcome.result)
    }

    #[track_caller]
    fn take_output(&self) -> (G, Outcome) {
        let output = self.0.state.lock().output.take();
        output.expect("the run's handle has already given its result")
    }
}

impl<G> Future for RunHandle<G> {
    type Output = (G, Result<(), Error>);

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0
            .poll(Some(context.waker()))
            .map(|()| self.take_result())
    }
}

impl<G> Drop for RunHandle<G> {
    fn drop(&mut self) {
        let mut state = self.0.state.lock();
        state.detached = true;
        let (output, cancels) = (state.output.take(), state.cancel_on_drop);
        drop(state);
        if cancels {
            self.cancel();
        }
        if let Some((graph, outcome)) = output {
            self.0.discard(graph, outcome);
        }
    }
}

impl<G> fmt::Debug for RunHandle<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunHandle")
            .field("finished", &self.is_finished())
            .finish()
    }
}
