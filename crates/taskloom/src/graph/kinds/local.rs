//! Tasks that run on the thread that calls `run`.
#![allow(unsafe_code)]

use std::mem::ManuallyDrop;

use crate::executor::Turn;
use crate::graph::access::Bound;
use crate::graph::{Access, Body, Graph, Step, Task, TaskKind, TaskOutput};
use crate::sync::thread::{self, ThreadId};
use crate::{Error, ErrorKind};

impl<'env> Graph<'env> {
    /// Adds a task that runs on this thread, and so need not be `Send`.
    ///
    /// The graph must then be run by this thread with a blocking call such as
    /// [`Executor::run`](crate::Executor::run); any other run of the task fails. During that call the
    /// thread runs local tasks only, each in the place of a worker. If the graph is dropped on
    /// another thread, `body` is leaked.
    ///
    /// ```
    /// use std::{cell::RefCell, rc::Rc};
    ///
    /// # let executor = taskloom::Executor::new();
    /// let window = Rc::new(RefCell::new(String::new()));
    /// let mut graph = taskloom::Graph::new();
    /// let frame = graph.slot(String::new());
    /// graph.task_with(frame.write(), |frame| frame.push_str("pixels"));
    /// graph.local_task_with(frame.read(), |frame| window.borrow_mut().clone_from(frame));
    /// executor.run(&mut graph)?;
    /// assert_eq!(*window.borrow(), "pixels");
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn local_task<R: TaskOutput>(&mut self, mut body: impl FnMut() -> R + 'env) -> Task {
        self.local_task_with((), move |()| body())
    }

    /// Adds a [`local_task`](Self::local_task) that receives slots, as
    /// [`task_with`](Self::task_with) does.
    #[track_caller]
    pub fn local_task_with<A, F, R>(&mut self, access: A, body: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) -> R + 'env,
        R: TaskOutput,
    {
        let work = ThreadBound {
            value: ManuallyDrop::new(body),
            thread: thread::current().id(),
        };
        self.add_with(TaskKind::Local, access, &[], |slots| LocalBody {
            slots,
            work,
        })
    }
}

/// A value that can travel, but is only used and dropped on the thread that it came from.
struct ThreadBound<T> {
    value: ManuallyDrop<T>,
    thread: ThreadId,
}

// SAFETY: no other thread can reach the value; thread ids are never reused.
unsafe impl<T> Send for ThreadBound<T> {}

impl<T> ThreadBound<T> {
    fn get(&mut self) -> Option<&mut T> {
        (thread::current().id() == self.thread).then(|| &mut *self.value)
    }
}

impl<T> Drop for ThreadBound<T> {
    fn drop(&mut self) {
        if self.get().is_some() {
            // SAFETY: the value is not used again.
            unsafe { ManuallyDrop::drop(&mut self.value) };
        }
    }
}

struct LocalBody<A: for<'a> Access<'a>, F> {
    slots: Bound<A>,
    work: ThreadBound<F>,
}

impl<A, F, R> Body for LocalBody<A, F>
where
    A: for<'a> Access<'a>,
    F: for<'a> FnMut(<A as Access<'a>>::Item) -> R,
    R: TaskOutput,
{
    fn call(&mut self, _: &Turn<'_>) -> Step {
        Step::VisitCaller
    }

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        let Some(work) = self.work.get() else {
            let message =
                "a local task runs only on the thread that added it, but another started the run";
            return Error::new(ErrorKind::WrongThread, message).into();
        };
        self.slots.lend(work).into_result().into()
    }
}
