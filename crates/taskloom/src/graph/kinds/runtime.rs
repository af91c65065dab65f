//! Tasks that talk to the executor while they run.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use crate::executor::{Berth, Members, Turn};
use crate::graph::access::Bound;
use crate::graph::body::Fault;
use crate::graph::{Access, Body, Graph, Step, Task, TaskKind, TaskOutput};
use crate::{Scope, unwind};

/// The context of a [runtime task](Graph::runtime_task).
///
/// It dereferences to a [`Scope`], to spawn children, wait for them, reach the executor and learn of
/// cancellation. The children may borrow what lives for `'task`: the slots that the task received, and everything that
/// the graph's tasks may borrow.
pub struct Runtime<'task, 'env: 'task> {
    scope: &'task Scope<'task>,
    turn: &'task Turn<'task>,
    env: PhantomData<&'task &'env ()>,
}

impl Runtime<'_, '_> {
    /// The number of the worker that runs this task; see
    /// [`Executor::worker_index`](crate::Executor::worker_index).
    pub fn worker_index(&self) -> usize {
        self.turn.worker_index()
    }

    /// Makes a task of the same graph ready, whatever its predecessors have done, as a condition
    /// would. If that task is ready or running already, the run fails.
    ///
    /// # Panics
    /// If `task` is not a task of the graph that this task is in.
    #[track_caller]
    pub fn schedule(&self, task: Task) {
        self.turn.schedule(task);
    }
}

impl<'task> Deref for Runtime<'task, '_> {
    type Target = Scope<'task>;

    fn deref(&self) -> &Scope<'task> {
        self.scope
    }
}

impl fmt::Debug for Runtime<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Runtime").finish_non_exhaustive()
    }
}

impl<'env> Graph<'env> {
    /// Adds a task whose body gets a [`Runtime`].
    ///
    /// The task is over when the body has returned and its children have finished; it holds no worker
    /// while it waits for them. A child's failure that [`wait`](Scope::wait) has not returned fails
    /// the task.
    ///
    /// Since the body can [schedule](Runtime::schedule) any task, the graph counts as having control
    /// flow, and no task of it is refused as unreachable.
    #[track_caller]
    pub fn runtime_task<F, R>(&mut self, mut body: F) -> Task
    where
        F: for<'task> FnMut(&Runtime<'task, 'env>) -> R + Send + 'env,
        R: TaskOutput,
    {
        self.runtime_task_with((), move |runtime, ()| body(runtime))
    }

    /// Adds a [`runtime_task`](Self::runtime_task) that receives slots, as
    /// [`task_with`](Self::task_with) does. It holds them until its children have finished.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let numbers = graph.slot(vec![1; 1000]);
    /// graph.runtime_task_with(numbers.write(), |runtime, numbers| {
    ///     for chunk in numbers.chunks_mut(100) {
    ///         runtime.spawn(|_| chunk.iter_mut().for_each(|number| *number *= 2));
    ///     }
    /// });
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[numbers], [2; 1000]);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn runtime_task_with<A, F, R>(&mut self, access: A, body: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'task> FnMut(&Runtime<'task, 'env>, <A as Access<'task>>::Item) -> R + Send + 'env,
        R: TaskOutput,
    {
        self.add_with(TaskKind::Runtime, access, &[], |slots| RuntimeBody {
            slots,
            body,
            children: Children {
                scope: Berth::new(),
                fault: None,
            },
            env: PhantomData,
        })
    }
}

struct RuntimeBody<'env, A: for<'a> Access<'a>, F> {
    slots: Bound<A>,
    body: F,
    children: Children,
    env: PhantomData<&'env ()>,
}

/// The scope of the task's present run.
struct Children {
    scope: Berth,
    /// How the body itself failed. That is reported once the children have finished.
    fault: Option<Fault>,
}

impl Children {
    /// Ends the scope, if there is one. Its members have finished.
    fn settle(&mut self) -> Step {
        let outcome = self.scope.take().map_or(Ok(()), Members::close_for_task);
        match (self.fault.take(), outcome) {
            (Some(fault), Ok(())) => Step::failed(fault),
            (Some(fault), Err(error)) => {
                Step::failed(Fault::Several(vec![Fault::Own(error), fault]))
            }
            (None, Err(error)) => error.into(),
            (None, Ok(())) => Step::Done,
        }
    }
}

impl<'env, A, F, R> Body for RuntimeBody<'env, A, F>
where
    A: for<'a> Access<'a>,
    F: for<'task> FnMut(&Runtime<'task, 'env>, <A as Access<'task>>::Item) -> R + Send,
    R: TaskOutput,
{
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        // SAFETY: the last run's scope has been settled. This one stays until its members
        // have finished: nothing below unwinds, and the executor honours `Step::Join`.
        let members = unsafe { self.children.scope.open(turn.pool()) };
        let runtime = Runtime {
            // SAFETY: `'task` is unknown to the body, so what the members borrow for that long is the
            // slots or outlives the graph.
            scope: unsafe { Scope::over(members) },
            turn,
            env: PhantomData,
        };
        let outcome = unwind::catch(|| {
            // SAFETY: the references can end up only in members, which finish before the task does.
            let items = unsafe { self.slots.lend_until_task_ends() };
            (self.body)(&runtime, items).into_result()
        });
        self.children.fault = match outcome {
            Ok(result) => result.err().map(Fault::Returned),
            Err(payload) => Some(Fault::Panicked(payload)),
        };
        members.end_body(self.children.fault.is_some());
        Step::Join(members.into())
    }

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        self.children.settle()
    }

    fn abandon(&mut self, _: &Turn<'_>) -> Step {
        self.children.settle()
    }
}
