//! What the executor sees of a task: a body to call, and the step that follows.

use std::ptr::NonNull;

use super::Graph;
use crate::BoxError;
use crate::executor::Turn;

/// What a body asks of the executor when it returns. It fits two registers.
pub(crate) enum Step {
    /// The task is over; its successors may follow.
    Done,
    Failed(Box<BoxError>),
    /// The task is over; the successor with this index follows.
    Choose(usize),
    /// The task is over; the successors given to [`Turn::choose`] follow.
    ChooseMany,
    /// Run this graph, which the body holds exclusively, and then [`Body::resume`].
    Enter(NonNull<Graph<'static>>),
}

impl Step {
    pub(crate) fn enter(graph: &mut Graph<'_>) -> Self {
        Self::Enter(NonNull::from(graph).cast())
    }
}

impl From<Result<(), BoxError>> for Step {
    #[inline]
    fn from(result: Result<(), BoxError>) -> Self {
        match result {
            Ok(()) => Self::Done,
            Err(error) => Self::Failed(Box::new(error)),
        }
    }
}

/// The work of a task. The executor calls one method at a time, while the task holds its slots.
pub(crate) trait Body: Send {
    fn call(&mut self, turn: &Turn<'_>) -> Step;

    /// Continues after the graph of a [`Step::Enter`] has run to its end.
    fn resume(&mut self, _turn: &Turn<'_>) -> Step {
        Step::Done
    }

    /// The graphs that this body may enter.
    fn nested(&self) -> &[Graph<'_>] {
        &[]
    }

    /// Visits the same graphs in order to plan them.
    fn visit_nested<'a>(&'a mut self, _visit: &mut dyn FnMut(&'a mut dyn Nested)) {}
}

/// A graph whose lifetime is hidden, so that it can be planned but not given new bodies.
pub(crate) trait Nested {
    /// Plans this graph alone, and reports the graphs nested in it with their owners' labels.
    fn plan_level<'a>(
        &'a mut self,
        found: &mut dyn FnMut(&'a mut dyn Nested, String),
    ) -> Result<(), crate::Error>;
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
