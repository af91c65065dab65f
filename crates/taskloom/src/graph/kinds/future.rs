//! Tasks that wait for a future.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use crate::executor::{Suspension, Turn};
use crate::graph::access::Bound;
use crate::graph::{Access, Body, Graph, Step, Task, TaskKind, TaskOutput};

impl<'env> Graph<'env> {
    /// Adds a task that calls `start` and then polls the future that it returns. The task holds no
    /// worker while the future is pending, and its successors follow when the future is ready. If
    /// the run stops first, the future is dropped.
    ///
    /// The future is polled on the executor's workers. One that needs another runtime's reactor
    /// must be made in that runtime's context, or be the join handle of a task spawned there.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let answer = graph.future(|| async {
    ///     let value = executor.spawn(|| 42).await?;
    ///     println!("{value}");
    ///     Ok(())
    /// });
    /// let after = graph.task(|| println!("answered"));
    /// graph.precede(answer, after);
    /// executor.run(&mut graph)?;
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn future<F>(&mut self, mut start: impl FnMut() -> F + Send + 'env) -> Task
    where
        F: Future<Output: TaskOutput> + Send + 'env,
    {
        self.future_with((), move |()| start(), |(), output| output)
    }

    /// Adds a [`future`](Self::future) task over slots. `start` receives them and returns a future
    /// that does not borrow them; `finish` receives them again with its output. No other task can
    /// change them in between.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// # async fn look_up(name: String) -> usize { name.len() }
    /// let mut graph = taskloom::Graph::new();
    /// let (name, found) = (graph.slot(String::from("loom")), graph.slot(0));
    /// graph.future_with(
    ///     (name.read(), found.write()),
    ///     |(name, _)| look_up(name.clone()),
    ///     |(_, found), output| *found = output,
    /// );
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[found], 4);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn future_with<A, S, F, E, R>(&mut self, access: A, start: S, finish: E) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        S: for<'a> FnMut(<A as Access<'a>>::Item) -> F + Send + 'env,
        F: Future + Send + 'env,
        E: for<'a> FnMut(<A as Access<'a>>::Item, F::Output) -> R + Send + 'env,
        R: TaskOutput,
    {
        self.add_with(TaskKind::Future, access, &[], |slots| FutureBody {
            slots,
            start,
            finish,
            future: Box::pin(None),
            suspension: Arc::default(),
        })
    }
}

struct FutureBody<A: for<'a> Access<'a>, S, F, E> {
    slots: Bound<A>,
    start: S,
    finish: E,
    future: Pin<Box<Option<F>>>,
    suspension: Arc<Suspension>,
}

impl<A, S, F, E, R> Body for FutureBody<A, S, F, E>
where
    A: for<'a> Access<'a>,
    S: for<'a> FnMut(<A as Access<'a>>::Item) -> F + Send,
    F: Future + Send,
    E: for<'a> FnMut(<A as Access<'a>>::Item, F::Output) -> R + Send,
    R: TaskOutput,
{
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        self.future.set(Some(self.slots.lend(&mut self.start)));
        self.resume(turn)
    }

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        let future = self
            .future
            .as_mut()
            .as_pin_mut()
            .expect("the task was called");
        let waker = self.suspension.waker();
        let Poll::Ready(output) = future.poll(&mut Context::from_waker(&waker)) else {
            return Step::suspend(&self.suspension);
        };
        self.future.set(None);
        let finish = &mut self.finish;
        self.slots
            .lend(|items| finish(items, output))
            .into_result()
            .into()
    }

    fn abandon(&mut self, _: &Turn<'_>) -> Step {
        self.future.set(None);
        Step::Done
    }
}
