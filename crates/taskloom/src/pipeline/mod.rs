//! Tokens that pass through a row of stages, several at a time.

mod admission;
mod lanes;
mod outputs;
mod run;
mod runner;
mod task;
mod token;
mod typed;

use std::fmt;
use std::sync::Arc;

pub use outputs::Outputs;
pub use token::{Admission, Token};
pub use typed::TypedPipeline;

use crate::sync::UnsafeCell;
use crate::{BoxError, TaskOutput};
use admission::Entrance;
use lanes::AnyLanes;

type Outcome = Result<(), BoxError>;

type SerialStage<'env> = dyn FnMut(&Token) -> Outcome + Send + 'env;

enum Stage<'env> {
    /// Called for one token at a time.
    Serial(UnsafeCell<Box<SerialStage<'env>>>),
    Parallel(Box<dyn Fn(&Token) -> Outcome + Send + Sync + 'env>),
}

/// A row of stages that numbered tokens pass through, with a bounded number in flight.
///
/// Each token in flight has a *line* to itself, so stages can keep its data in storage indexed by
/// [`Token::line`]. A serial stage takes tokens one at a time, in the order in which they were
/// admitted; a parallel stage takes any number at once. The first stage is serial and decides when to
/// stop. Stages and lines can be changed between runs. To pass values from stage to stage, use a
/// [`TypedPipeline`].
///
/// Run it with [`Executor::run_pipeline`](crate::Executor::run_pipeline), or as a
/// [task](crate::Graph::pipeline) of a graph.
///
/// ```
/// use std::sync::Mutex;
/// use taskloom::{Executor, Pipeline};
///
/// let lines = [(); 4].map(|()| Mutex::new(0));
/// let mut squares = Vec::new();
/// let mut pipeline = Pipeline::new(lines.len(), |token| {
///     if token.number() == 5 {
///         token.stop();
///     }
/// });
/// pipeline
///     .parallel(|token| *lines[token.line()].lock().unwrap() = token.number().pow(2))
///     .serial(|token| squares.push(*lines[token.line()].lock().unwrap()));
/// Executor::new().run_pipeline(&mut pipeline)?;
/// drop(pipeline);
/// assert_eq!(squares, [0, 1, 4, 9, 16]);
/// # Ok::<(), taskloom::Error>(())
/// ```
///
/// # Failure
///
/// If a stage fails or panics, tokens that were admitted earlier still pass through all stages, and
/// later ones are dropped. The run then reports the failure, with the stage and the token.
///
/// # Limits
///
/// There must be 1 to 2²⁰ lines, at most 2¹² stages, and at most 2²² pairs of the two. A run checks
/// this before it starts.
#[must_use = "a pipeline does nothing until it is run"]
pub struct Pipeline<'env>(Box<Parts<'env>>);

/// Boxed, so that a run can share it while the pipeline is borrowed exclusively.
struct Parts<'env> {
    lines: usize,
    /// The first stage, with its state. It is used for one token at a time.
    entrance: UnsafeCell<Entrance<'env>>,
    /// The stages after the first.
    stages: Vec<Stage<'env>>,
    /// Where typed stages keep their values.
    lanes: Vec<Arc<dyn AnyLanes + 'env>>,
}

impl<'env> Pipeline<'env> {
    /// A pipeline with this many lines and one stage, which admits tokens until it
    /// [stops](Admission::stop).
    pub fn new<R: TaskOutput>(
        lines: usize,
        first: impl FnMut(&mut Admission) -> R + Send + 'env,
    ) -> Self {
        Self(Box::new(Parts {
            lines,
            entrance: UnsafeCell::new(Entrance::new(first)),
            stages: Vec::new(),
            lanes: Vec::new(),
        }))
    }

    /// Adds a stage that takes tokens one at a time, in order.
    pub fn serial<R: TaskOutput>(
        &mut self,
        mut stage: impl FnMut(&Token) -> R + Send + 'env,
    ) -> &mut Self {
        let stage = Box::new(move |token: &Token| stage(token).into_result());
        self.0.stages.push(Stage::Serial(UnsafeCell::new(stage)));
        self
    }

    /// Adds a stage that takes any number of tokens at once.
    pub fn parallel<R: TaskOutput>(
        &mut self,
        stage: impl Fn(&Token) -> R + Send + Sync + 'env,
    ) -> &mut Self {
        let stage = Box::new(move |token: &Token| stage(token).into_result());
        self.0.stages.push(Stage::Parallel(stage));
        self
    }

    /// Drops all stages and starts a new row with `first`. Tokens go on being numbered from where they
    /// were.
    pub fn replace_stages<R: TaskOutput>(
        &mut self,
        first: impl FnMut(&mut Admission) -> R + Send + 'env,
    ) -> &mut Self {
        self.0.stages.clear();
        self.0.lanes.clear();
        self.0.entrance_mut().replace_stage(first);
        self
    }

    /// Sets how many tokens may be in flight.
    pub fn set_lines(&mut self, lines: usize) -> &mut Self {
        self.0.lines = lines;
        self
    }

    /// Numbers tokens from zero again. Otherwise each run goes on from where the last one stopped.
    pub fn reset(&mut self) -> &mut Self {
        self.0.entrance_mut().reset();
        self
    }

    /// How many tokens may be in flight.
    pub fn lines(&self) -> usize {
        self.0.lines
    }

    /// The number of stages, the first included.
    pub fn stages(&self) -> usize {
        self.0.stages.len() + 1
    }

    /// How many tokens have been admitted since the pipeline was made or [reset](Self::reset).
    pub fn tokens(&self) -> u64 {
        self.0.admitted()
    }
}

impl fmt::Debug for Pipeline<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pipeline")
            .field("lines", &self.lines())
            .field("stages", &self.stages())
            .field("tokens", &self.tokens())
            .finish()
    }
}
