//! A pipeline as a task of a graph.
#![allow(unsafe_code)]

use std::borrow::BorrowMut;
use std::marker::PhantomData;
use std::ptr::NonNull;

use super::run::Run;
use super::{Parts, Pipeline};
use crate::executor::Turn;
use crate::graph::{Body, Step};
use crate::{Error, ErrorKind, Executor, Graph, Task, TaskKind};

const MAX_LINES: usize = 1 << 20;
const MAX_STAGES: usize = 1 << 12;
const MAX_PLACES: usize = 1 << 22;

impl Executor {
    /// Runs `pipeline` until its first stage stops and all tokens have left. It waits as
    /// [`run`](Self::run) does. For a deadline or a token to cancel it, make it a
    /// [task](Graph::pipeline) of a graph.
    ///
    /// Pass it by value to end its borrows with the run, or by `&mut` to run it again.
    ///
    /// # Errors
    /// A stage failed or panicked, a deferral cannot be satisfied, the pipeline is beyond its limits, or
    /// the calling task's run or scope was stopped.
    pub fn run_pipeline<'env>(
        &self,
        pipeline: impl BorrowMut<Pipeline<'env>> + Send,
    ) -> Result<(), Error> {
        self.run(&mut Graph::of_pipeline(pipeline))
    }
}

impl<'env> Graph<'env> {
    /// Adds a task that runs a pipeline, which it owns or borrows by `&mut`. The task holds no worker
    /// while it waits. To feed a pipeline from slots, add it to a [subflow](Self::subflow_with).
    #[track_caller]
    pub fn pipeline<'inner: 'env>(
        &mut self,
        pipeline: impl BorrowMut<Pipeline<'inner>> + Send + 'env,
    ) -> Task {
        self.add(
            TaskKind::Pipeline,
            PipelineBody {
                pipeline,
                running: None,
                inner: PhantomData,
            },
        )
    }

    pub(super) fn of_pipeline<'inner: 'env>(
        pipeline: impl BorrowMut<Pipeline<'inner>> + Send + 'env,
    ) -> Self {
        let mut graph = Self::new();
        let task = graph.pipeline(pipeline);
        graph.edit(task).name("pipeline");
        graph
    }
}

struct PipelineBody<'inner, P> {
    pipeline: P,
    running: Option<(NonNull<Run>, NonNull<Parts<'inner>>)>,
    inner: PhantomData<Pipeline<'inner>>,
}

// SAFETY: the run is owned, and the parts belong to the pipeline, which is `Send`.
unsafe impl<P: Send> Send for PipelineBody<'_, P> {}

impl<'inner, P: BorrowMut<Pipeline<'inner>> + Send> Body for PipelineBody<'inner, P> {
    fn call(&mut self, turn: &Turn<'_>) -> Step {
        let parts = &mut *self.pipeline.borrow_mut().0;
        if let Err(error) = check_size(parts.lines, parts.stages.len() + 1) {
            return error.into();
        }
        // SAFETY: no run is under way.
        parts
            .lanes
            .iter()
            .for_each(|lanes| unsafe { lanes.reset(parts.lines) });
        let parts = NonNull::from(parts);
        // SAFETY: this is a task, which does not touch the pipeline again before `resume`; the executor
        // honours `Step::Join`.
        let run = unsafe { Run::start(parts, turn.pool()) };
        self.running = Some((run, parts));
        // SAFETY: the run stays until `resume`.
        Step::Join(unsafe { run.as_ref() }.members().into())
    }

    fn resume(&mut self, _: &Turn<'_>) -> Step {
        let Some((run, mut parts)) = self.running.take() else {
            return Step::Done;
        };
        // SAFETY: the run's scope has no members left, so the parts are this task's again.
        let (outcome, parts) = unsafe { (Run::end(run), parts.as_mut()) };
        parts.entrance_mut().end_run();
        // SAFETY: no run is under way.
        parts
            .lanes
            .iter()
            .for_each(|lanes| unsafe { lanes.reset(0) });
        outcome.map_or_else(Step::from, |()| Step::Done)
    }

    fn abandon(&mut self, turn: &Turn<'_>) -> Step {
        self.resume(turn)
    }
}

fn check_size(lines: usize, stages: usize) -> Result<(), Error> {
    let message = if !(1..=MAX_LINES).contains(&lines) {
        format!("a pipeline has 1 to {MAX_LINES} lines, not {lines}")
    } else if stages > MAX_STAGES {
        format!("a pipeline has at most {MAX_STAGES} stages, not {stages}")
    } else if lines.saturating_mul(stages) > MAX_PLACES {
        format!("{lines} lines times {stages} stages is more than {MAX_PLACES}")
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::InvalidInput, message))
}
