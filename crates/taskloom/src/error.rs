//! The one error type of the crate.

use std::fmt;

use std::any::Any;
use std::sync::{Mutex, PoisonError};

use crate::Task;
use crate::unwind::{self, Payload};

/// Any error that a fallible task returns. The `?` operator converts into it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

/// Why a graph was refused, a run did not succeed or an executor could not be built.
///
/// The message names the tasks concerned, by name if they have one and by number otherwise. It
/// ends with the message of the source, so that printing it alone shows the cause.
///
/// ```
/// use std::error::Error as _;
/// use taskloom::{ErrorKind, Executor, Graph};
///
/// let mut graph = Graph::new();
/// let parse = graph.try_task(|| Ok("x".parse::<u32>().map(drop)?));
/// graph.edit(parse).name("parse");
///
/// let error = Executor::new().run(&mut graph).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Failed);
/// assert_eq!(error.task(), Some(parse));
/// assert_eq!(error.to_string(), r#"task "parse" failed: invalid digit found in string"#);
/// assert!(error.source().unwrap().is::<std::num::ParseIntError>());
/// ```
pub struct Error(Box<Repr>);

enum Repr {
    Single(Details),
    /// Two or more single errors of one run. The first speaks for all.
    Several(Vec<Error>),
}

struct Details {
    kind: ErrorKind,
    message: String,
    task: Option<Task>,
    task_name: Option<String>,
    source: Option<BoxError>,
    /// The mutex only makes it `Sync`.
    payload: Option<Mutex<Payload>>,
}

/// Errors are dropped on workers too, so a panic in dropping users' values ends here.
impl Drop for Details {
    fn drop(&mut self) {
        let (source, payload) = (self.source.take(), self.payload.take());
        unwind::contain(|| drop(source));
        unwind::contain(|| drop(payload));
    }
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Strong edges form a cycle. Nothing ran.
    Cycle,
    /// Every task has a predecessor, so none can start. Nothing ran.
    NoSource,
    /// A task waits for something that cannot happen. Nothing ran.
    Unreachable,
    /// A task names a slot twice and writes it. Nothing ran.
    AliasedSlot,
    /// A task became ready while it was still ready or running.
    Overlap,
    /// Two tasks used a slot at the same time and one of them writes it.
    SlotConflict,
    /// A task returned an error, which is this error's source.
    Failed,
    /// A task, predicate or callback panicked.
    Panicked,
    /// The work was cancelled.
    Cancelled,
    /// The run's deadline passed.
    TimedOut,
    /// A local task could not run on the thread that added it.
    WrongThread,
    /// The call would have waited for itself.
    Deadlock,
    /// An argument or option is outside its range.
    InvalidInput,
    /// The operating system refused a request. Its error is this error's source.
    System,
}

impl Error {
    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.lead().kind
    }

    /// Whether the run was cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.kind() == ErrorKind::Cancelled
    }

    /// The task at fault. For a task of a nested graph this is its handle in that graph, which
    /// [`Graph::contains`](crate::Graph::contains) tells apart.
    pub fn task(&self) -> Option<Task> {
        self.lead().task
    }

    /// The name of the task at fault, if it has one.
    pub fn task_name(&self) -> Option<&str> {
        self.lead().task_name.as_deref()
    }

    /// Every failure of the run, earliest first, each as an error of its own.
    ///
    /// There are several if the run [kept going](crate::RunOptions::keep_going) or if tasks that
    /// were already running failed too; the other methods then describe the first. That the run was
    /// stopped from outside is no failure.
    pub fn failures(&self) -> impl Iterator<Item = &Error> {
        self.parts().iter().skip(self.was_stopped().into())
    }

    /// The same as [`failures`](Self::failures), by value.
    pub fn into_failures(self) -> impl Iterator<Item = Error> {
        let stops = self.was_stopped().into();
        self.into_parts().into_iter().skip(stops)
    }

    /// Gives up the original error that [`source`](std::error::Error::source) shows.
    pub fn into_source(mut self) -> Option<BoxError> {
        self.lead_mut().source.take()
    }

    /// Gives up what the panic carried, for [`std::panic::resume_unwind`].
    ///
    /// # Errors
    /// Returns this error if it is not that of a panic.
    pub fn try_into_panic(mut self) -> Result<Box<dyn Any + Send>, Self> {
        let payload = self.lead_mut().payload.take().ok_or(self)?;
        Ok(payload.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// Goes on with the panic that this error stands for, or starts one with its message.
    #[track_caller]
    pub(crate) fn raise(self) -> ! {
        match self.try_into_panic() {
            Ok(payload) => std::panic::resume_unwind(payload),
            Err(error) => panic!("{error}"),
        }
    }

    /// Whether it says no more than that something was cancelled, perhaps passed on by `?`.
    pub(crate) fn only_echoes_a_stop(&self) -> bool {
        let source = || self.lead().source.as_ref()?.downcast_ref::<Self>();
        !self.has_parts() && (self.is_cancelled() || source().is_some_and(Self::only_echoes_a_stop))
    }

    /// A copy with the same kind and text.
    pub(crate) fn flattened(&self) -> Self {
        Self::new(self.kind(), self.to_string())
    }

    pub(crate) fn with_payload(mut self, payload: Payload) -> Self {
        self.lead_mut().payload = Some(Mutex::new(payload));
        self
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Repr::Single(Details {
            kind,
            message: message.into(),
            task: None,
            task_name: None,
            source: None,
            payload: None,
        })))
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled")
    }

    pub(crate) fn with_task(mut self, task: Option<Task>, name: Option<&str>) -> Self {
        self.lead_mut().task = task;
        self.lead_mut().task_name = name.map(str::to_owned);
        self
    }

    pub(crate) fn with_source(mut self, source: impl Into<BoxError>) -> Self {
        self.lead_mut().source = Some(source.into());
        self
    }

    /// Says that the error arose inside the nested graph of the task labelled `owner`.
    pub(crate) fn inside(mut self, owner: impl fmt::Display) -> Self {
        self.lead_mut().message = format!("in {owner}: {}", self.lead().message);
        self
    }

    /// Joins errors into one, led by the first.
    pub(crate) fn combine(errors: impl IntoIterator<Item = Error>) -> Result<(), Error> {
        let mut parts: Vec<_> = errors.into_iter().flat_map(Self::into_parts).collect();
        match parts.len() {
            0 | 1 => parts.pop().map_or(Ok(()), Err),
            _ => Err(Self(Box::new(Repr::Several(parts)))),
        }
    }

    fn was_stopped(&self) -> bool {
        matches!(self.kind(), ErrorKind::Cancelled | ErrorKind::TimedOut)
    }

    fn lead(&self) -> &Details {
        match &*self.0 {
            Repr::Single(details) => details,
            Repr::Several(parts) => parts[0].lead(),
        }
    }

    fn lead_mut(&mut self) -> &mut Details {
        match &mut *self.0 {
            Repr::Single(details) => details,
            Repr::Several(parts) => parts[0].lead_mut(),
        }
    }

    fn parts(&self) -> &[Self] {
        match &*self.0 {
            Repr::Single(_) => std::slice::from_ref(self),
            Repr::Several(parts) => parts,
        }
    }

    pub(crate) fn has_parts(&self) -> bool {
        matches!(*self.0, Repr::Several(_))
    }

    pub(crate) fn into_parts(mut self) -> Vec<Self> {
        match &mut *self.0 {
            Repr::Single(_) => vec![self],
            Repr::Several(parts) => std::mem::take(parts),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LISTED: usize = 20;
        let (first, others) = (self.lead(), &self.parts()[1..]);
        f.write_str(&first.message)?;
        if let Some(source) = &first.source {
            write!(f, ": {source}")?;
        }
        for other in others.iter().take(LISTED) {
            write!(f, "; {other}")?;
        }
        match others.len().saturating_sub(LISTED) {
            0 => Ok(()),
            more => write!(f, "; and {more} more"),
        }
    }
}

/// Shows the message, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}({self})", self.kind())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&**self.lead().source.as_ref()?)
    }
}
