//! Tasks that build a graph while they run.
#![allow(unsafe_code)]

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use crate::executor::{Pool, Run, Turn};
use crate::graph::access::Bound;
use crate::graph::{Access, Body, Graph, Step, Task, TaskKind, TaskOutput, spares};
use crate::{Error, ErrorKind};

/// The graph that a [subflow task](Graph::subflow) fills. It dereferences to a [`Graph`].
///
/// Its tasks may borrow what lives for `'task`: the slots that the subflow task received, and
/// everything that the outer graph's tasks may borrow.
pub struct Subflow<'task, 'env: 'task> {
    graph: Box<Graph<'task>>,
    pool: &'task Pool,
    run: &'task Run,
    stage: Stage,
    retained: bool,
    /// Invariant, so that subflows of two tasks cannot be swapped.
    lifetimes: PhantomData<&'task mut (&'task (), &'env ())>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Building,
    Joined,
    /// It was to be joined, but failed its check.
    Refused,
}

impl Subflow<'_, '_> {
    /// Runs the tasks now, so that the body can go on with their results. Without this they run
    /// after the body has returned, which is cheaper and holds no worker.
    ///
    /// # Errors
    /// As for [`Executor::run`](crate::Executor::run), or the subflow was joined before. The error
    /// fails the subflow task only if the body returns it.
    pub fn join(&mut self) -> Result<(), Error> {
        if self.stage != Stage::Building {
            return Err(Error::new(
                ErrorKind::InvalidInput,
                "the subflow was joined twice",
            ));
        }
        let result = self.pool.run_subflow(&mut self.graph, self.run);
        self.stage = match self.graph.is_edited() {
            true => Stage::Refused,
            false => Stage::Joined,
        };
        result
    }

    /// Keeps the tasks' names, kinds and edges after they have run, for [`Graph::retained`] and
    /// [`Graph::dot`]. Bodies and slots' values are dropped as usual.
    pub fn retain(&mut self) {
        self.retained = true;
    }
}

impl<'task> Deref for Subflow<'task, '_> {
    type Target = Graph<'task>;

    fn deref(&self) -> &Graph<'task> {
        &self.graph
    }
}

impl DerefMut for Subflow<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.graph
    }
}

impl fmt::Debug for Subflow<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Subflow").field(&self.graph).finish()
    }
}

impl<'env> Graph<'env> {
    /// Adds a task that builds a new graph each time it runs. That graph runs when `build` returns,
    /// and the task is over when the graph is; it holds no worker meanwhile.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// # fn list_files() -> Vec<String> { vec!["a".into(), "b".into()] }
    /// let mut graph = taskloom::Graph::new();
    /// let scan = graph.subflow(|files| {
    ///     for name in list_files() {
    ///         files.task(move || println!("indexing {name}"));
    ///     }
    /// });
    /// let report = graph.task(|| println!("all indexed"));
    /// graph.precede(scan, report);
    /// executor.run(&mut graph)?;
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// Subflows nest up to a million deep, without using the stack.
    #[track_caller]
    pub fn subflow<F, R>(&mut self, mut build: F) -> Task
    where
        F: for<'task> FnMut(&mut Subflow<'task, 'env>) -> R + Send + 'env,
        R: TaskOutput,
    {
        self.subflow_with((), move |subflow, ()| build(subflow))
    }

    /// Adds a [`subflow`](Self::subflow) task that receives slots, as
    /// [`task_with`](Self::task_with) does. It holds them until its graph has run, so it can pass the
    /// references on to its tasks.
    ///
    /// ```
    /// use taskloom::{Executor, Graph};
    ///
    /// fn fibonacci<'a>(graph: &mut Graph<'a>, n: u32, result: &'a mut u64) {
    ///     if n < 2 {
    ///         return *result = n.into();
    ///     }
    ///     let (a, b) = (graph.slot(0), graph.slot(0));
    ///     graph.subflow_with(a.write(), move |graph, a| fibonacci(graph, n - 1, a));
    ///     graph.subflow_with(b.write(), move |graph, b| fibonacci(graph, n - 2, b));
    ///     graph.task_with((a.read(), b.read()), |(a, b)| *result = a + b);
    /// }
    ///
    /// let mut result = 0;
    /// let mut graph = Graph::new();
    /// fibonacci(&mut graph, 10, &mut result);
    /// Executor::new().run(&mut graph)?;
    /// drop(graph);
    /// assert_eq!(result, 55);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn subflow_with<A, F, R>(&mut self, access: A, build: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'task> FnMut(&mut Subflow<'task, 'env>, <A as Access<'task>>::Item) -> R
            + Send
            + 'env,
        R: TaskOutput,
    {
        self.add_with(TaskKind::Subflow, access, &[], |slots| SubflowBody {
            slots,
            build,
            state: State::Idle,
            env: PhantomData,
        })
    }

    /// What the subflow `task` built when it last ran, if it called [`Subflow::retain`]. Retained
    /// subflows inside it are there too, to a depth of 128.
    #[track_caller]
    pub fn retained(&self, task: Task) -> Option<&Graph<'_>> {
        let body = self.tasks.body(self.tasks.index_of(task));
        body.nested()
            .first()
            .filter(|_| self.kind(task) == TaskKind::Subflow)
    }
}

enum State {
    Idle,
    /// The graph really lives only for the task's present run.
    Running {
        graph: Box<Graph<'static>>,
        retained: bool,
    },
    Retained(Box<Graph<'static>>),
}

struct SubflowBody<'env, A: for<'a> Access<'a>, F> {
    slots: Bound<A>,
    build: F,
    state: State,
    env: PhantomData<&'env ()>,
}

impl<'env, A, F, R> Body for SubflowBody<'env, A, F>
where
    A: for<'a> Access<'a>,
    F: for<'task> FnMut(&mut Subflow<'task, 'env>, <A as Access<'task>>::Item) -> R + Send,
    R: TaskOutput,
{
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        if !matches!(self.state, State::Idle) {
            self.state = State::Idle;
        }
        let mut subflow = Subflow {
            graph: spares::take(),
            pool: turn.pool(),
            run: turn.run(),
            stage: Stage::Building,
            retained: false,
            lifetimes: PhantomData,
        };
        // SAFETY: the references can end up only in the graph, which is emptied before the task
        // gives up its slots: by unwinding from here, or by `resume` or `abandon`.
        let items = unsafe { self.slots.lend_until_task_ends() };
        let result = (self.build)(&mut subflow, items).into_result();
        let Subflow {
            graph,
            stage,
            retained,
            ..
        } = subflow;
        // SAFETY: only the lifetime changes, as just explained.
        let graph: Box<Graph<'static>> = unsafe { std::mem::transmute(graph) };
        if graph.is_blank() && !retained {
            spares::keep_blank(graph);
            return result.into();
        }
        self.state = State::Running { graph, retained };
        let State::Running { graph, .. } = &mut self.state else {
            unreachable!()
        };
        match stage {
            _ if result.is_err() => result.into(),
            Stage::Building if !graph.is_empty() => Step::enter(graph),
            Stage::Joined if graph.is_edited() => {
                let message = "the subflow was changed after it was joined";
                Error::new(ErrorKind::InvalidInput, message).into()
            }
            _ => self.resume(turn),
        }
    }

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        match std::mem::replace(&mut self.state, State::Idle) {
            State::Running { graph, retained } => {
                if retained {
                    self.state = State::Retained(graph.boxed_shape());
                }
                spares::keep(graph);
            }
            settled => self.state = settled,
        }
        Step::Done
    }

    fn abandon(&mut self, turn: &Turn<'_>) -> Step {
        self.resume(turn)
    }

    fn nested(&self) -> &[Graph<'_>] {
        match &self.state {
            State::Retained(shape) => std::slice::from_ref(shape),
            _ => &[],
        }
    }
}
