//! What the executor sees of a task: a body to call, and the step that follows.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::Arc;

use super::Graph;
use crate::executor::{Members, Suspension, Turn};
use crate::unwind::Payload;
use crate::{BoxError, Error};

/// What a body asks of the executor when it returns.
///
/// It fits two registers and has no destructor, which the loops over tiny tasks need. So whoever
/// receives a step must act on it, or what it holds leaks.
#[must_use]
pub(crate) enum Step {
    /// The task is over; its successors may follow.
    Done,
    Failed(ManuallyDrop<Box<Fault>>),
    /// The task is over; the successor with this index follows.
    Choose(usize),
    /// The task is over; the successors given to [`Turn::choose`] follow.
    ChooseMany,
    /// Run this graph, which the body holds exclusively, and then [`Body::resume`].
    Enter(NonNull<Graph<'static>>),
    /// Resume when this is woken.
    Suspend(ManuallyDrop<Arc<Suspension>>),
    /// Resume when the members of this scope, which the body keeps in place, have finished.
    Join(NonNull<Members>),
    /// Resume on the thread that started the run.
    VisitCaller,
}

/// Why a task failed.
pub(crate) enum Fault {
    Returned(BoxError),
    Panicked(Payload),
    /// An error of this crate, whose kind is kept.
    Own(Error),
    Several(Vec<Fault>),
}

impl Step {
    pub(crate) fn enter(graph: &mut Graph<'_>) -> Self {
        Self::Enter(NonNull::from(graph).cast())
    }

    pub(crate) fn suspend(suspension: &Arc<Suspension>) -> Self {
        Self::Suspend(ManuallyDrop::new(Arc::clone(suspension)))
    }

    #[cold]
    pub(crate) fn failed(fault: Fault) -> Self {
        Self::Failed(ManuallyDrop::new(Box::new(fault)))
    }
}

impl From<Result<(), BoxError>> for Step {
    #[inline]
    fn from(result: Result<(), BoxError>) -> Self {
        result.map_or_else(
            |error| Self::failed(Fault::Returned(error)),
            |()| Self::Done,
        )
    }
}

impl From<Error> for Step {
    fn from(error: Error) -> Self {
        Self::failed(Fault::Own(error))
    }
}

/// What the bodies of subflows, runtime tasks, futures and local tasks may return: `()`, or
/// `Result<(), BoxError>` to be able to fail. A body that never returns will do too.
///
/// The trait is sealed. It covers only one `Result`, so that `Ok(())` needs no annotation.
#[diagnostic::on_unimplemented(
    message = "a task returns `()` or `Result<(), BoxError>`, not `{Self}`"
)]
pub trait TaskOutput: sealed::IntoResult {}

impl TaskOutput for () {}
impl TaskOutput for Result<(), BoxError> {}
impl TaskOutput for sealed::Never {}

mod sealed {
    use super::BoxError;

    /// The type `!`, which stable Rust can name only as what a function returns.
    pub(super) type Never = <fn() -> ! as Function>::Output;

    pub trait Function {
        type Output;
    }

    impl<T> Function for fn() -> T {
        type Output = T;
    }

    impl IntoResult for Never {
        fn into_result(self) -> Result<(), BoxError> {
            self
        }
    }

    pub trait IntoResult {
        #[doc(hidden)]
        fn into_result(self) -> Result<(), BoxError>;
    }

    impl IntoResult for () {
        #[inline]
        fn into_result(self) -> Result<(), BoxError> {
            Ok(())
        }
    }

    impl IntoResult for Result<(), BoxError> {
        #[inline]
        fn into_result(self) -> Self {
            self
        }
    }
}

/// The work of a task.
///
/// The executor calls one method at a time. From `call` until the step that ends the task, or else
/// until `abandon` has returned, the task holds its slots.
pub(crate) trait Body: Send {
    fn call(&mut self, turn: &Turn<'_>) -> Step;

    /// Continues after a step that did not end the task.
    fn resume(&mut self, _turn: &Turn<'_>) -> Step {
        Step::Done
    }

    /// Lets go of whatever the task holds, after it failed or was skipped at any point. Returns
    /// `Done`, or a failure that would otherwise be lost.
    fn abandon(&mut self, _turn: &Turn<'_>) -> Step {
        Step::Done
    }

    /// The graphs inside this body, to look at.
    fn nested(&self) -> &[Graph<'_>] {
        &[]
    }

    /// The same, and also those that can only be lent for a moment.
    fn show_nested(&self, show: &mut dyn FnMut(&Graph<'_>)) {
        self.nested().iter().for_each(show);
    }

    /// Visits the graphs that this body will enter, as far as they are known, in order to plan them.
    fn visit_nested<'a>(&'a mut self, _visit: &mut dyn FnMut(&'a mut dyn Nested)) {}
}

/// A graph whose lifetime is hidden, so that it can be planned but not given new bodies.
pub(crate) trait Nested {
    /// Plans this graph alone, and reports the graphs nested in it with their owners' labels. Returns
    /// whether it, or one that is not reported, has local tasks.
    fn plan_level<'a>(
        &'a mut self,
        found: &mut dyn FnMut(&'a mut dyn Nested, String),
    ) -> Result<bool, Error>;
}

/// A body that is one closure.
pub(super) struct Simple<F>(F);

impl<F: FnMut(&Turn<'_>) -> Step + Send> Body for Simple<F> {
    #[inline]
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        (self.0)(turn)
    }
}

pub(super) fn simple<F: FnMut(&Turn<'_>) -> Step + Send>(body: F) -> Simple<F> {
    Simple(body)
}

pub(super) fn nothing() -> impl Body {
    simple(|_| Step::Done)
}

pub(super) fn infallible(mut body: impl FnMut() + Send) -> impl Body {
    simple(move |_| {
        body();
        Step::Done
    })
}

pub(super) fn fallible(mut body: impl FnMut() -> Result<(), BoxError> + Send) -> impl Body {
    simple(move |_| body().into())
}

pub(super) fn condition(mut body: impl FnMut() -> usize + Send) -> impl Body {
    simple(move |_| Step::Choose(body()))
}

pub(super) fn multi_condition<I>(mut body: impl FnMut() -> I + Send) -> impl Body
where
    I: IntoIterator<Item = usize>,
{
    simple(move |turn| turn.choose(body()))
}
