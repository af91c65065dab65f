//! Describing work: tasks, edges and slots.

mod access;
mod arena;
mod body;
mod dot;
mod edges;
mod edit;
mod identity;
mod inspect;
mod kinds;
mod outline;
mod prepare;
mod shape;
mod side_table;
mod slot;
mod spares;
mod table;
mod task;
mod terms;
mod unshared;
mod uses;

use std::borrow::Borrow;

pub(crate) use access::body_over;
pub use access::{Access, SlotRead, SlotWrite};
pub use body::TaskOutput;
pub(crate) use body::{Body, Fault, Step};
pub use edit::TaskEdit;
pub use kinds::{Module, Runtime, SharedGraph, SharedGraphGuard, Subflow};
pub use slot::Slot;
pub(crate) use table::Bodies;
pub(crate) use task::{KindSet, TaskIndex};
pub use task::{Task, TaskKind};
pub(crate) use terms::Terms;
pub(crate) use uses::Use;

use crate::BoxError;
use crate::executor::Frame;
use edges::Edges;
use outline::Outline;
use prepare::Readiness;
use slot::SlotTable;
use table::TaskTable;
use terms::TermsByTask;
use uses::Uses;

/// The most tasks, and the most edges, that one graph holds. A job packs two such numbers in a word.
pub(crate) const MAX_ITEMS: usize = (1 << 31) - 1;

/// How deep graphs of any kind nest. Dropping and drawing them recurse.
const MAX_HEIGHT: u32 = 1024;

/// Tasks and the order between them, built once and run any number of times.
///
/// ```
/// use taskloom::{Executor, Graph};
///
/// let greeting = String::from("hello");
/// let mut graph = Graph::new();
/// let a = graph.task(|| println!("{greeting} from A"));
/// let b = graph.task(|| println!("B"));
/// let c = graph.task(|| println!("C"));
/// let d = graph.task(|| println!("D"));
/// graph.precede(a, [b, c]);
/// graph.succeed(d, [b, c]);
/// Executor::new().run(&mut graph)?;
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// Bodies may borrow anything that lives for `'env`. Declare such values before the graph, and drop
/// the graph before using one that it borrows mutably. A graph is `Send` but not `Sync`.
///
/// # When a task runs
///
/// Edges that leave a [condition](Self::condition) are *weak*; all others are *strong*. A task runs
///
/// - at the start, if no edge leads to it;
/// - when as many strong predecessors have finished as it has strong edges;
/// - when a condition chooses it, whatever its strong predecessors have done.
///
/// A pass over the graph ends when no task is ready or running.
///
/// # Checks
///
/// The first run after an edit checks the graph, and refuses one that is certainly wrong before any
/// task runs; see [`check`](Self::check). What only a run can show, such as a task that overlaps
/// itself, fails that run.
///
/// # Panics
///
/// Methods that take a [`Task`] or [`Slot`] panic if it belongs to another graph or was removed.
/// A graph holds up to 2³¹ − 1 tasks, as many edges, and 2³⁰ slots; adding more panics.
#[derive(Default)]
pub struct Graph<'env> {
    /// Declared before `slots`, so that bodies are dropped before the values they point to.
    pub(crate) tasks: TaskTable<'env>,
    pub(crate) edges: Edges,
    pub(crate) uses: Uses,
    pub(crate) slots: SlotTable,
    pub(crate) terms: TermsByTask,
    name: Option<String>,
    /// The rank and the graph's address, once it has been used through a [`SharedGraph`].
    shared_as: Option<(u64, usize)>,
    /// How many levels of graphs are nested in this one, at most.
    height: u32,
    /// How many loops and branches surround this graph.
    depth: u32,
    /// The plan and the state of a pass. It is kept across edits for its memory.
    frame: Option<Box<Frame>>,
    readiness: Readiness,
    outline: Option<Box<Outline>>,
    spare: spares::Link,
}

impl<'env> Graph<'env> {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty graph with a title for [DOT](Self::dot).
    pub fn named(name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..Self::default()
        }
    }

    /// Adds a task that calls `body`.
    #[inline]
    #[track_caller]
    pub fn task(&mut self, body: impl FnMut() + Send + 'env) -> Task {
        self.add(TaskKind::Plain, body::infallible(body))
    }

    /// Adds a task that can fail. Its error stops the run and comes back as the
    /// [source](std::error::Error::source) of the run's [`Error`](crate::Error).
    #[inline]
    #[track_caller]
    pub fn try_task(&mut self, body: impl FnMut() -> Result<(), BoxError> + Send + 'env) -> Task {
        self.add(TaskKind::Plain, body::fallible(body))
    }

    /// Adds a task that receives references to [slots](Self::slot).
    ///
    /// Edges follow from the order of declaration, so that the result is that of running the tasks
    /// in that order: a reader comes after the slot's previous writer, and a writer after the
    /// readers before it. These edges are strong, and are there in addition to any others.
    ///
    /// ```
    /// # let executor = taskloom::Executor::new();
    /// let mut graph = taskloom::Graph::new();
    /// let xs = graph.slot(Vec::<u64>::new());
    /// let sum = graph.slot(0u64);
    /// graph.task_with(xs.write(), |xs| xs.extend(0..1000));
    /// graph.task_with((xs.read(), sum.write()), |(xs, sum)| *sum = xs.iter().sum());
    /// executor.run(&mut graph)?;
    /// assert_eq!(graph[sum], 499_500);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    ///
    /// A condition can start such a task out of that order. If two tasks then use a slot at once
    /// and one writes, the run fails. For loops and branches over slots, prefer
    /// [`repeat_while`](Self::repeat_while) and [`if_else`](Self::if_else), where it cannot happen.
    #[track_caller]
    pub fn task_with<A, F>(&mut self, access: A, mut body: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) + Send + 'env,
    {
        self.add_with(TaskKind::Plain, access, &[], |slots| {
            access::body_over(slots, move |_, items| {
                body(items);
                Step::Done
            })
        })
    }

    /// Adds a task that receives slots, as [`task_with`](Self::task_with) does, and can fail, as
    /// [`try_task`](Self::try_task) does.
    #[track_caller]
    pub fn try_task_with<A, F>(&mut self, access: A, mut body: F) -> Task
    where
        A: for<'a> Access<'a> + 'env,
        F: for<'a> FnMut(<A as Access<'a>>::Item) -> Result<(), BoxError> + Send + 'env,
    {
        self.add_with(TaskKind::Plain, access, &[], |slots| {
            access::body_over(slots, move |_, items| body(items).into())
        })
    }

    /// Adds a task that does nothing but order its neighbours. [`edit`](Self::edit) can give it a
    /// body later.
    #[track_caller]
    pub fn placeholder(&mut self) -> Task {
        self.add(TaskKind::Placeholder, body::nothing())
    }

    /// Adds a task that chooses which successor runs next, by its index in the order in which the
    /// edges were added. After an index that no edge has, nothing follows.
    ///
    /// A condition receives no slots; to decide by one, use [`repeat_while`](Self::repeat_while) or
    /// [`if_else`](Self::if_else).
    ///
    /// ```
    /// # use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    /// # let executor = taskloom::Executor::new();
    /// let tries = AtomicU32::new(0);
    /// let mut graph = taskloom::Graph::new();
    /// let start = graph.placeholder();
    /// let attempt = graph.task(|| { tries.fetch_add(1, Relaxed); });
    /// let again = graph.condition(|| if tries.load(Relaxed) < 3 { 0 } else { 1 });
    /// let done = graph.task(|| println!("done"));
    /// graph.linearize([start, attempt, again]);
    /// graph.precede(again, [attempt, done]);
    /// executor.run(&mut graph)?;
    /// assert_eq!(tries.load(Relaxed), 3);
    /// # Ok::<(), taskloom::Error>(())
    /// ```
    #[track_caller]
    pub fn condition(&mut self, body: impl FnMut() -> usize + Send + 'env) -> Task {
        self.add(TaskKind::Condition, body::condition(body))
    }

    /// Adds a [condition](Self::condition) that chooses any number of successors. Choosing one task
    /// twice would overlap it with itself, and fails the run.
    #[track_caller]
    pub fn multi_condition<I>(&mut self, body: impl FnMut() -> I + Send + 'env) -> Task
    where
        I: IntoIterator<Item = usize> + 'env,
    {
        self.add(TaskKind::MultiCondition, body::multi_condition(body))
    }

    /// Adds an edge from `task` to each of `successors`, which is a task or any collection of them.
    #[inline]
    #[track_caller]
    pub fn precede(&mut self, task: Task, successors: impl IntoIterator<Item: Borrow<Task>>) {
        let from = self.tasks.index_of(task);
        self.touch();
        for successor in successors {
            let to = self.tasks.index_of(*successor.borrow());
            self.edges.add(from, to);
        }
    }

    /// Adds an edge to `task` from each of `predecessors`, which is a task or any collection of them.
    #[inline]
    #[track_caller]
    pub fn succeed(&mut self, task: Task, predecessors: impl IntoIterator<Item: Borrow<Task>>) {
        let to = self.tasks.index_of(task);
        self.touch();
        for predecessor in predecessors {
            let from = self.tasks.index_of(*predecessor.borrow());
            self.edges.add(from, to);
        }
    }

    /// Adds an edge from each of `tasks` to the next.
    #[track_caller]
    pub fn linearize(&mut self, tasks: impl IntoIterator<Item: Borrow<Task>>) {
        self.touch();
        let mut previous = None;
        for task in tasks {
            let to = self.tasks.index_of(*task.borrow());
            if let Some(from) = previous.replace(to) {
                self.edges.add(from, to);
            }
        }
    }

    /// Starts changing a task's name or body.
    #[track_caller]
    pub fn edit(&mut self, task: Task) -> TaskEdit<'_, 'env> {
        self.tasks.index_of(task);
        TaskEdit { graph: self, task }
    }

    /// Removes a task with its edges, and drops its body. Edges inferred from slots are derived
    /// again as if the task had never been declared.
    ///
    /// The time taken grows with the number of edges that the task's neighbours have.
    #[track_caller]
    pub fn remove_task(&mut self, task: Task) {
        let index = self.tasks.index_of(task);
        self.touch();
        self.edges.isolate(index);
        self.uses.replace(index, &[]);
        self.terms.remove(&index);
        self.tasks.remove(index);
    }

    /// Removes every edge that was added from `from` to `to`, and returns whether there was one.
    /// The later successors of a condition move down. Edges inferred from slots stay.
    #[track_caller]
    pub fn remove_edge(&mut self, from: Task, to: Task) -> bool {
        let (from, to) = (self.tasks.index_of(from), self.tasks.index_of(to));
        self.touch();
        self.edges.remove(from, to)
    }

    /// Removes all tasks, edges and slots. Their handles are no longer valid.
    pub fn clear(&mut self) {
        self.touch();
        self.edges.clear();
        self.uses.clear();
        if !self.terms.is_empty() {
            self.terms.clear();
        }
        self.height = 0;
        self.tasks.clear();
        self.slots.clear();
    }

    #[inline]
    #[track_caller]
    pub(crate) fn add(&mut self, kind: TaskKind, body: impl Body + 'env) -> Task {
        self.touch();
        self.tasks.add(kind, body)
    }

    /// Notes that a graph of this `height` is being nested in this one.
    #[track_caller]
    fn note_nested(&mut self, height: u32) {
        assert!(height < MAX_HEIGHT, "graphs nest at most {MAX_HEIGHT} deep");
        self.height = self.height.max(height + 1);
    }

    /// Whether the graph has so little memory that it is worth keeping for reuse.
    #[inline]
    fn is_small(&self) -> bool {
        const SMALL: usize = 256;
        self.tasks
            .capacity()
            .max(self.edges.capacity())
            .max(self.slots.len())
            <= SMALL
    }

    /// Makes the graph as new, but for its memory. From now on it remembers what it was planned from.
    #[inline]
    fn reset(&mut self) {
        self.clear();
        (self.name, self.shared_as, self.depth) = (None, None, 0);
        self.outline.get_or_insert_default();
        self.readiness = Readiness::Blank;
    }

    /// Whether nothing was done to the graph since it was [reset](Self::reset).
    #[inline]
    fn is_blank(&self) -> bool {
        self.readiness == Readiness::Blank && self.slots.len() == 0
    }

    /// Notes that the plan is out of date.
    #[inline]
    fn touch(&mut self) {
        self.readiness = Readiness::Edited;
    }
}

#[cold]
#[track_caller]
fn too_many(most: usize, items: &str) -> ! {
    panic!("a graph holds at most {most} {items}");
}

/// Pushes onto a vector that may get large. That grows by a third, since doubling would set the peak.
#[inline]
fn push_frugally<T>(vector: &mut Vec<T>, value: T) {
    #[cold]
    fn grow<T>(vector: &mut Vec<T>) {
        const LARGE: usize = 1 << 16;
        if vector.len() >= LARGE {
            vector.reserve_exact(vector.len() / 3);
        }
    }

    if vector.len() == vector.capacity() {
        grow(vector);
    }
    vector.push(value);
}

/// Gives back a large vector's spare room. Small ones keep theirs for the next edit.
pub(crate) fn trim<T>(vector: &mut Vec<T>) {
    if vector.capacity() - vector.len() > 1024 + vector.len() / 64 {
        vector.shrink_to_fit();
    }
}
