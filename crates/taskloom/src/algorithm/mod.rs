//! Parallel algorithms over slices and ranges.
//!
//! `team` runs one job on several workers, `schedule` and `portion` give each job its ranges of
//! indices, and `items` turns those into parts of the input. The algorithms on top are safe code.

mod boxes;
mod carry;
mod each;
mod items;
mod merge;
mod portion;
mod reduce;
mod scan;
mod schedule;
mod search;
mod sort;
mod steps;
mod team;

use std::fmt;

pub use items::Items;
pub use scan::Scan;
pub use schedule::Partitioner;
pub use steps::{Integer, Steps};

use crate::executor::Pool;
use crate::graph::{TaskKind, body_over};
use crate::{Access, CancelToken, Error, Executor, Graph, Task, TaskOutput};

/// Users' code around each job of an algorithm.
type Wrapper<'a> = dyn Fn(&mut dyn FnMut()) + Sync + 'a;

/// The parallel algorithms, with the options that they run under.
///
/// Get it from [`Executor::parallel`] for a direct call, or from [`Graph::parallel_task`] for a task
/// over slots. Either way it nests inside any task, and waits as [`Executor::join`] does.
///
/// ```
/// # let executor = taskloom::Executor::new();
/// let parallel = executor.parallel();
/// let mut squares = vec![0u64; 1000];
/// parallel.map_into(0..1000u64, &mut squares, |n| n * n)?;
/// assert_eq!(parallel.reduce(&squares, 0, |a, b| a + b)?, 332_833_500);
/// assert_eq!(parallel.position(&squares, |&square| square > 500)?, Some(23));
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// # Errors
/// An algorithm returns an error before it starts if its input is wrong: a zero step or chunk size,
/// lengths that do not match, or more items than a `usize` counts. It stops early and returns
/// [`Cancelled`](crate::ErrorKind::Cancelled) if its [token](Self::cancel_on) is cancelled or the
/// calling task's run or scope is stopped. Outputs are then partly written.
///
/// # Panics
/// A panic in a closure stops the algorithm, and goes on in the caller once no worker is in it.
#[derive(Clone, Copy)]
pub struct Parallel<'a> {
    pool: &'a Pool,
    partitioner: Partitioner,
    deterministic: bool,
    wrapper: Option<&'a Wrapper<'a>>,
    token: Option<&'a CancelToken>,
}

impl Executor {
    /// The parallel algorithms, on this executor.
    #[inline]
    pub fn parallel(&self) -> Parallel<'_> {
        Parallel::on(self.pool())
    }
}

impl<'env> Graph<'env> {
    /// Adds a task that runs parallel algorithms over slots, which it receives as
    /// [`task_with`](Self::task_with) does. It sees them as earlier tasks left them, so those can size
    /// or fill its input. It can fail, as a [`try_task`](Self::try_task) can.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let (xs, sum) = (graph.slot(Vec::new()), graph.slot(0u64));
    /// graph.task_with(xs.write(), |xs| xs.extend((0..1000).rev()));
    /// graph.parallel_task(xs.write(), |parallel, xs| Ok(parallel.sort_unstable(xs)?));
    /// graph.parallel_task((xs.read(), sum.write()), |parallel, (xs, sum)| {
    ///     *sum = parallel.reduce(&xs[..10], 0, |a, b| a + b)?;
    ///     Ok(())
    /// });
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[sum], 45);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn parallel_task<A, F, R>(&mut self, access: A, mut body: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(Parallel<'_>, <A as Access<'a>>::Item) -> R + Send + 'env,
        R: TaskOutput,
    {
        self.add_with(TaskKind::Plain, access, &[], |slots| {
            body_over(slots, move |turn, items| {
                body(Parallel::on(turn.pool()), items).into_result().into()
            })
        })
    }
}

impl<'a> Parallel<'a> {
    #[inline]
    fn on(pool: &'a Pool) -> Self {
        Self {
            pool,
            partitioner: Partitioner::Adaptive,
            deterministic: false,
            wrapper: None,
            token: None,
        }
    }

    /// Sets how the items are divided among workers. Sorting and merging divide them their own way.
    #[must_use]
    pub fn partitioner(self, partitioner: Partitioner) -> Self {
        Self {
            partitioner,
            ..self
        }
    }

    /// Makes reductions and scans group their operations in a way that depends on the number of items
    /// alone, so that floating-point results have the same bits with any number of workers. It
    /// overrides the partitioner.
    #[must_use]
    pub fn deterministic(self, deterministic: bool) -> Self {
        Self {
            deterministic,
            ..self
        }
    }

    /// Calls `wrapper` around each job, that is, around one worker's stint in an algorithm other than
    /// sorting or merging. It must call its argument; if it does not, the algorithm returns an error.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let timed = |job: &mut dyn FnMut()| {
    ///     let start = std::time::Instant::now();
    ///     job();
    ///     println!("a job took {:?}", start.elapsed());
    /// };
    /// executor.parallel().wrap_jobs(&timed).for_each(0..100, |_| {})?;
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[must_use]
    pub fn wrap_jobs(self, wrapper: &'a (impl Fn(&mut dyn FnMut()) + Sync)) -> Self {
        Self {
            wrapper: Some(wrapper),
            ..self
        }
    }

    /// Lets `token` cancel the algorithms, in place of any earlier token.
    #[must_use]
    pub fn cancel_on(self, token: &'a CancelToken) -> Self {
        Self {
            token: Some(token),
            ..self
        }
    }

    /// For the algorithms' own inner steps.
    fn with_default_division(self) -> Self {
        Self {
            token: self.token,
            ..Self::on(self.pool)
        }
    }

    /// Fails if the token is cancelled or the calling task is stopped.
    #[inline]
    fn check_stopped(&self) -> Result<(), Error> {
        match self.token.is_some_and(CancelToken::is_cancelled) || self.pool.is_task_stopped() {
            true => Err(Error::cancelled()),
            false => Ok(()),
        }
    }
}

impl fmt::Debug for Parallel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parallel")
            .field("partitioner", &self.partitioner)
            .field("deterministic", &self.deterministic)
            .finish_non_exhaustive()
    }
}

#[cold]
fn invalid(message: impl Into<String>) -> Error {
    Error::new(crate::ErrorKind::InvalidInput, message)
}
