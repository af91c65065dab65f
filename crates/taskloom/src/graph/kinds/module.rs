//! Graphs as tasks of other graphs.

use std::marker::PhantomData;

use crate::executor::Turn;
use crate::graph::body::Nested;
use crate::graph::{Body, Graph, Step, Task, TaskKind};

/// Anything that has a graph, and so can be a [task of another](Graph::module).
///
/// ```
/// use taskloom::{Executor, Graph, Module, Slot};
///
/// struct Counter {
///     graph: Graph<'static>,
///     count: Slot<u32>,
/// }
///
/// impl Module<'static> for Counter {
///     fn graph(&self) -> &Graph<'static> {
///         &self.graph
///     }
///
///     fn graph_mut(&mut self) -> &mut Graph<'static> {
///         &mut self.graph
///     }
/// }
///
/// let mut graph = Graph::new();
/// let count = graph.slot(0);
/// graph.task_with(count.write(), |count| *count += 1);
/// let mut counter = Counter { graph, count };
///
/// let mut outer = Graph::new();
/// outer.module(&mut counter);
/// Executor::new().run_n(&mut outer, 3)?;
/// drop(outer);
/// assert_eq!(counter.graph[counter.count], 3);
/// # Ok::<(), taskloom::Error>(())
/// ```
pub trait Module<'env> {
    /// The graph, to be drawn.
    fn graph(&self) -> &Graph<'env>;

    /// The graph, to be checked or run. This is called each time the module's task starts, and
    /// when the outer graph is checked.
    fn graph_mut(&mut self) -> &mut Graph<'env>;
}

impl<'env> Module<'env> for Graph<'env> {
    fn graph(&self) -> &Self {
        self
    }

    fn graph_mut(&mut self) -> &mut Self {
        self
    }
}

impl<'env, M: Module<'env> + ?Sized> Module<'env> for &mut M {
    fn graph(&self) -> &Graph<'env> {
        M::graph(self)
    }

    fn graph_mut(&mut self) -> &mut Graph<'env> {
        M::graph_mut(self)
    }
}

impl<'env, M: Module<'env> + ?Sized> Module<'env> for Box<M> {
    fn graph(&self) -> &Graph<'env> {
        M::graph(self)
    }

    fn graph_mut(&mut self) -> &mut Graph<'env> {
        M::graph_mut(self)
    }
}

impl<'env> Graph<'env> {
    /// Adds a task that makes one pass over another graph, and holds no worker while it waits.
    ///
    /// Pass a graph to move it in, `&mut graph` to borrow it, or a [`Module`] of your own. For one
    /// graph in several places, see [`SharedGraph`](crate::SharedGraph).
    ///
    /// ```
    /// use taskloom::{Executor, Graph};
    ///
    /// fn compile(file: &str) -> Graph<'_> {
    ///     let mut graph = Graph::named(file);
    ///     let parse = graph.task(move || println!("parsing {file}"));
    ///     let emit = graph.task(move || println!("emitting {file}"));
    ///     graph.precede(parse, emit);
    ///     graph
    /// }
    ///
    /// let mut build = Graph::new();
    /// let objects = ["a.c", "b.c"].map(|file| build.module(compile(file)));
    /// let link = build.task(|| println!("linking"));
    /// build.succeed(link, objects);
    /// Executor::new().run(&mut build)?;
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// # Panics
    /// If modules nest more than 1024 deep.
    #[track_caller]
    pub fn module<'inner: 'env>(&mut self, module: impl Module<'inner> + Send + 'env) -> Task {
        self.note_nested(module.graph().height);
        let inner = PhantomData;
        self.add(TaskKind::Module, ModuleBody { module, inner })
    }
}

struct ModuleBody<'inner, M> {
    module: M,
    inner: PhantomData<Graph<'inner>>,
}

impl<'inner, M: Module<'inner> + Send> Body for ModuleBody<'inner, M> {
    fn call(&mut self, _: &Turn<'_>) -> Step {
        Step::enter(self.module.graph_mut())
    }

    fn nested(&self) -> &[Graph<'_>] {
        std::slice::from_ref(self.module.graph())
    }

    fn visit_nested<'a>(&'a mut self, visit: &mut dyn FnMut(&'a mut dyn Nested)) {
        visit(self.module.graph_mut());
    }
}
