//! Groups of tasks that may borrow locals.
#![allow(unsafe_code)]

mod berth;
mod hooks;
mod members;

use std::fmt;
use std::marker::PhantomData;
use std::panic::resume_unwind;

pub(crate) use berth::Berth;
pub(crate) use members::Members;

use super::Executor;
use crate::unwind::{self, Cancelled};
use crate::{BoxError, Error};

/// A group of tasks that may borrow whatever lives for `'scope`; see [`Executor::scope`].
#[repr(transparent)]
pub struct Scope<'scope> {
    members: Members,
    /// Invariant, so that `'scope` cannot be shortened to admit a shorter borrow.
    borrows: PhantomData<fn(&'scope ()) -> &'scope ()>,
}

impl Executor {
    /// Calls `body` on this thread, and returns when all tasks that were spawned in the scope have
    /// finished. While it waits, the thread runs only those tasks.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut squares = [0; 8];
    /// executor.scope(|scope| {
    ///     for (n, square) in squares.iter_mut().enumerate() {
    ///         scope.spawn(move |_| *square = n * n);
    ///     }
    /// });
    /// assert_eq!(squares[7], 49);
    /// ```
    ///
    /// # Panics
    /// If `body` or a task panics, or a task fails: tasks that have not started are skipped, and this
    /// panics once the others have finished.
    ///
    /// If the caller is a task whose own run or scope is stopped, tasks are skipped too. So that the
    /// caller does not go on with partial results, this then unwinds, silently, and the calling task
    /// counts as cancelled. Where that would abort the process, nothing is skipped.
    ///
    /// [`try_scope`](Self::try_scope) returns an error in these cases instead.
    #[track_caller]
    pub fn scope<'scope, R>(&self, body: impl FnOnce(&Scope<'scope>) -> R) -> R {
        let may_unwind = cfg!(panic = "unwind") && !std::thread::panicking();
        self.run_scope(may_unwind, body, |result, members| {
            match members.close_for_task() {
                Ok(()) => result,
                Err(error) if error.failures().next().is_none() => {
                    resume_unwind(Box::new(Cancelled))
                }
                Err(error) => error.raise(),
            }
        })
    }

    /// Like [`scope`](Self::scope), but returns what went wrong with the tasks.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let outcome = executor.try_scope(|scope| {
    ///     scope.keep_going();
    ///     for text in ["1", "two", "3", "four"] {
    ///         scope.try_spawn(move |_| Ok(text.parse::<u32>().map(drop)?));
    ///     }
    /// });
    /// assert_eq!(outcome.unwrap_err().failures().count(), 2);
    /// ```
    ///
    /// # Errors
    /// A task failed or panicked, or the scope or whatever it is nested in was cancelled.
    ///
    /// # Panics
    /// If `body` panics, once the tasks that had started have finished.
    pub fn try_scope<'scope, R>(&self, body: impl FnOnce(&Scope<'scope>) -> R) -> Result<R, Error> {
        self.run_scope(true, body, |result, members| {
            members.close().map(|()| result)
        })
    }

    /// `close` closes the scope after its members have finished.
    #[inline]
    fn run_scope<'scope, R, T>(
        &self,
        inherits_stops: bool,
        body: impl FnOnce(&Scope<'scope>) -> R,
        close: impl FnOnce(R, &Members) -> T,
    ) -> T {
        let mut place = None;
        // SAFETY: nothing unwinds before the members have finished, below.
        let members = unsafe { Members::open(&mut place, self.pool(), inherits_stops) };
        // SAFETY: `'scope` outlives this call.
        let outcome = unwind::catch(|| body(unsafe { Scope::over(members) }));
        members.end_body(outcome.is_err());
        members.wait_for_all();
        match outcome {
            Ok(result) => close(result, members),
            Err(payload) => {
                unwind::contain(|| drop(members.close()));
                resume_unwind(payload)
            }
        }
    }
}

impl<'scope> Scope<'scope> {
    /// # Safety
    /// The members have finished, and the scope is closed, before `'scope` ends.
    #[inline]
    pub(crate) unsafe fn over(members: &Members) -> &Self {
        // SAFETY: the type is a transparent wrapper.
        unsafe { &*std::ptr::from_ref(members).cast() }
    }

    /// Adds a task. It receives the scope, so that it can add more.
    #[inline]
    pub fn spawn(&self, body: impl FnOnce(&Scope<'scope>) + Send + 'scope) {
        self.try_spawn(move |scope| {
            body(scope);
            Ok(())
        });
    }

    /// Adds a task that can fail.
    #[inline]
    pub fn try_spawn(
        &self,
        body: impl FnOnce(&Scope<'scope>) -> Result<(), BoxError> + Send + 'scope,
    ) {
        // SAFETY: both calls rest on the contract of `over`, by which `self` was made.
        unsafe { self.members.add(move |members| body(Scope::over(members))) };
    }

    /// Waits for the tasks spawned so far, running only those meanwhile. Afterwards the scope is as
    /// new, whatever the result, so the body can recover and spawn more.
    ///
    /// # Errors
    /// As for [`Executor::try_scope`]; or the caller is not the scope's body, and so would wait for
    /// itself.
    pub fn wait(&self) -> Result<(), Error> {
        self.members.wait_from_body()
    }

    /// The executor that runs the tasks, for instance to run a graph or to `join`.
    pub fn executor(&self) -> Executor {
        Executor::of(self.members.pool())
    }

    /// From now on, a task's failure skips no other task.
    pub fn keep_going(&self) {
        self.members.keep_going();
    }

    /// Skips the tasks that have not started, also in the scopes and runs that the others have opened.
    pub fn cancel(&self) {
        self.members.cancel();
    }

    /// Whether tasks are being skipped, because this scope or whatever it is nested in was cancelled
    /// or has failed. A long task can poll this.
    pub fn is_cancelled(&self) -> bool {
        self.members.is_stopped()
    }

    /// Calls `hook` once if the scope [is cancelled](Self::is_cancelled) before it ends: at once if
    /// it is already, and otherwise on the thread that cancels it. Use it to wake a task that blocks.
    ///
    /// A panic in the hook counts as a failure of the scope.
    ///
    /// ```
    /// # let executor = taskloom::Executor::builder().workers(2).build()?;
    /// let outcome = executor.try_scope(|scope| {
    ///     scope.spawn(|scope| {
    ///         let (wake, woken) = std::sync::mpsc::channel();
    ///         scope.on_cancel(move || drop(wake.send(())));
    ///         woken.recv().unwrap();
    ///     });
    ///     scope.cancel();
    /// });
    /// assert!(outcome.unwrap_err().is_cancelled());
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    pub fn on_cancel(&self, hook: impl FnOnce() + Send + 'scope) {
        // SAFETY: by the contract of `over`, the scope is closed before `'scope` ends.
        unsafe { self.members.add_hook(Box::new(hook)) };
    }
}

impl fmt::Debug for Scope<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scope")
            .field("cancelled", &self.is_cancelled())
            .finish_non_exhaustive()
    }
}
