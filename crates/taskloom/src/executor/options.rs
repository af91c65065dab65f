//! The options of a run.

use std::fmt;

use super::CancelToken;
use super::flow::{Policy, Until};

/// How to run a graph; see [`Executor::run_with`](crate::Executor::run_with) and
/// [`Executor::submit_with`](crate::Executor::submit_with).
///
/// The default is one pass that stops at the first failure.
///
/// ```
/// use taskloom::{Executor, Graph, RunOptions};
///
/// let mut graph = Graph::new();
/// for n in 0..10 {
///     graph.try_task(move || if n % 4 == 0 { Err(format!("{n}").into()) } else { Ok(()) });
/// }
/// let error = Executor::new().run_with(&mut graph, RunOptions::new().keep_going()).unwrap_err();
/// assert_eq!(error.failures().count(), 3);
/// ```
#[derive(Default)]
#[must_use]
pub struct RunOptions<'a> {
    passes: Option<usize>,
    until: Option<Box<Until<'a>>>,
    keep_going: bool,
    pub(super) cancel: Option<CancelToken>,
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

    /// Makes passes until `done` returns true. It is asked before each pass, on any thread, while no
    /// task of the graph runs.
    pub fn until(mut self, done: impl FnMut() -> bool + Send + 'a) -> Self {
        self.until = Some(Box::new(done));
        self
    }

    /// After a failure, still runs the tasks of that pass which do not depend on a failed one.
    /// [`Error::failures`](crate::Error::failures) lists every failure. No further pass starts.
    pub fn keep_going(mut self) -> Self {
        self.keep_going = true;
        self
    }

    /// Lets `token` cancel the run.
    pub fn cancel_on(mut self, token: &CancelToken) -> Self {
        self.cancel = Some(token.clone());
        self
    }

    pub(super) fn policy(&mut self) -> Policy<'_> {
        Policy {
            passes: self.passes.or(self.until.is_none().then_some(1)),
            until: self.until.as_deref_mut().map(|until| until as _),
            keep_going: self.keep_going,
        }
    }
}

impl fmt::Debug for RunOptions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RunOptions")
            .field("passes", &self.passes)
            .field("keep_going", &self.keep_going)
            .finish_non_exhaustive()
    }
}
