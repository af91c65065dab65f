//! The tasks through which frames pass to and from Python.

use pyo3::prelude::*;
use taskloom_stream::{Context, Frame, Generator, Reductor, Sink, TaskResult, TaskType, settings};

use crate::channel::Channel;
use crate::error;
use crate::task::Task;

settings! {
    /// Gives the frames that Python feeds.
    struct Input: "input-task" {}
}

settings! {
    /// Hands frames to Python.
    struct Output: "output-task" {
        /// No effect: each frame has its own number of dimensions.
        num_dims: u32 = 2, 1..=3;
    }
}

settings! {
    /// Has a function of Python make each frame.
    struct Function: "function" {}
}

impl Generator for Channel {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        self.receive(cx)
    }
}

impl Sink for Channel {
    fn consume(&mut self, inputs: &[Frame], cx: &Context) -> TaskResult {
        self.send(inputs.to_vec(), cx)
    }
}

/// A reductor, so that a function with state sees the frames in order.
struct Caller {
    arguments: Channel,
    results: Channel,
    inputs: Option<Vec<Frame>>,
}

impl Reductor for Caller {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        // By `emit` the engine has dropped its handles, so Python gets the values without a copy.
        self.inputs = Some(inputs.to_vec());
        Ok(())
    }

    fn emit(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let Some(inputs) = self.inputs.take() else {
            return Ok(None);
        };
        self.arguments.send(inputs, cx)?;
        self.results.receive(cx)
    }
}

fn node(task_type: TaskType) -> Task {
    taskloom_stream::Task::new(task_type).into()
}

#[pyfunction]
pub(crate) fn source(channel: Channel) -> Task {
    node(TaskType::generator(move |_: Input, _| Ok(channel.clone())))
}

#[pyfunction]
pub(crate) fn sink(channel: Channel) -> Task {
    node(TaskType::sink(1, move |_: Output, _| Ok(channel.clone())))
}

#[pyfunction]
pub(crate) fn stage(arguments: Channel, results: Channel, inputs: usize) -> PyResult<Task> {
    const MAX: usize = TaskType::MAX_INPUTS;
    if !(1..=MAX).contains(&inputs) {
        return Err(error(format!(
            "a stage can have from 1 to {MAX} inputs, not {inputs}"
        )));
    }
    Ok(node(TaskType::reductor(inputs, move |_: Function, _| {
        Ok(Caller {
            arguments: arguments.clone(),
            results: results.clone(),
            inputs: None,
        })
    })))
}
