//! The tasks through which frames pass to and from Python.

use std::sync::Arc;

use numpy::PyArray1;
use pyo3::prelude::*;
use taskloom_stream::{
    Context, Frame, Generator, Layout, Reductor, Shape, Sink, TaskResult, TaskType, settings,
};

use crate::channel::Channel;
use crate::error;
use crate::frame::{layout_of, shape_of};
use crate::memory::Lent;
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

/// Copies the frames out of an array on a worker, with no thread of Python to wait for.
#[derive(Clone)]
struct Reader {
    values: Arc<Lent<f32>>,
    position: usize,
    shape: Shape,
    layout: Layout,
}

impl Generator for Reader {
    fn generate(&mut self, cx: &Context) -> TaskResult<Option<Frame>> {
        let rest = &(*self.values).as_ref()[self.position..];
        let Some(values) = rest.get(..self.shape.values()?) else {
            return Ok(None);
        };
        self.position += values.len();
        let mut frame = cx.frame(self.shape)?;
        frame.copy_from_slice(values);
        Ok(Some(Frame::from(frame).with_layout(self.layout)))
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
pub(crate) fn array_source(
    values: &Bound<'_, PyArray1<f32>>,
    sides: Vec<usize>,
    is_complex: bool,
) -> PyResult<Task> {
    let reader = Reader {
        values: Arc::new(Lent::new(values)?),
        position: 0,
        shape: shape_of(&sides)?.0,
        layout: layout_of(is_complex),
    };
    Ok(node(TaskType::generator(move |_: Input, _| {
        Ok(reader.clone())
    })))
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
