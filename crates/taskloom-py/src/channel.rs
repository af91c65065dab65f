//! A queue of frames between a run and a thread of Python.

use std::collections::VecDeque;
use std::sync::Arc;

use pyo3::prelude::*;
use taskloom_stream::{Context, Frame, TaskResult};

use crate::frame::{self, Exported, Stack};
use crate::monitor::Monitor;

/// A channel has room for this many items, whatever their size.
const MIN_ITEMS: usize = 2;
/// What an item counts beyond its values, so that tiny frames do not queue by the million.
const ITEM_BYTES: usize = 1024;

/// One frame for each input of a task. None at all mark the end of a stream.
type Item = Vec<Frame>;

fn cost(item: &Item) -> usize {
    let values = |frame: &Frame| frame.shape().sides().iter().product::<usize>();
    ITEM_BYTES + item.iter().map(values).sum::<usize>() * size_of::<f32>()
}

#[derive(Default)]
struct Queue {
    items: VecDeque<Item>,
    bytes: usize,
    is_closed: bool,
    /// The end of a stream was taken since the channel was opened.
    has_ended: bool,
    /// A worker waits, and nothing has changed since it began to.
    is_stalled: bool,
}

impl Queue {
    fn has_room(&self, budget: usize) -> bool {
        self.items.len() < MIN_ITEMS || self.bytes < budget
    }

    fn push(&mut self, item: Item) {
        self.is_stalled = false;
        self.bytes += cost(&item);
        self.items.push_back(item);
    }

    fn pop(&mut self) -> Option<Item> {
        let item = self.items.pop_front()?;
        self.is_stalled = false;
        self.has_ended |= item.is_empty();
        self.bytes -= cost(&item);
        Some(item)
    }
}

/// The end of a stream is an item in the queue. Closing is different: it says that the run is over,
/// and a worker takes it as an error, so that a broken stream never looks complete.
#[pyclass(frozen, from_py_object, module = "taskloom._native")]
#[derive(Clone)]
pub(crate) struct Channel {
    queue: Arc<Monitor<Queue>>,
    budget: usize,
}

impl Channel {
    fn next(&self, py: Python<'_>) -> PyResult<Item> {
        self.queue.wait(py, |queue| {
            queue.pop().or_else(|| queue.is_closed.then(Item::new))
        })
    }

    fn wait_in_run<R>(
        &self,
        cx: &Context,
        mut attempt: impl FnMut(&mut Queue) -> Option<R>,
    ) -> TaskResult<R> {
        loop {
            let outcome = self.queue.wait_briefly(|queue| {
                if queue.is_closed {
                    return Some(Err("Python has closed the stream".into()));
                }
                let result = attempt(queue);
                queue.is_stalled = result.is_none();
                result.map(Ok)
            });
            match outcome {
                Some(result) => return result,
                None => cx.check_running()?,
            }
        }
    }

    pub(crate) fn send(&self, mut item: Item, cx: &Context) -> TaskResult {
        self.wait_in_run(cx, |queue| {
            let has_room = queue.has_room(self.budget);
            has_room.then(|| queue.push(std::mem::take(&mut item)))
        })
    }

    /// The next frame, or `None` at the end of the stream.
    pub(crate) fn receive(&self, cx: &Context) -> TaskResult<Option<Frame>> {
        Ok(self.wait_in_run(cx, Queue::pop)?.pop())
    }
}

#[pymethods]
impl Channel {
    #[new]
    #[pyo3(signature = (budget = 0))]
    fn new(budget: usize) -> Self {
        Self {
            queue: Arc::default(),
            budget,
        }
    }

    fn wait_for_room(&self, py: Python<'_>) -> PyResult<bool> {
        self.queue.wait(py, |queue| {
            (queue.is_closed || queue.has_room(self.budget)).then_some(!queue.is_closed)
        })
    }

    fn put(&self, frame: Option<&frame::Frame>) {
        let item = frame.map(|frame| frame.0.clone()).into_iter().collect();
        self.queue.update(|queue| queue.push(item));
    }

    fn take<'py>(&self, py: Python<'py>) -> PyResult<Vec<Exported<'py>>> {
        let frames = self.next(py)?.into_iter();
        frames.map(|frame| frame::export(py, frame)).collect()
    }

    fn take_stack<'py>(&self, py: Python<'py>) -> PyResult<Option<Stack<'py>>> {
        frame::stack(py, || Ok(self.next(py)?.pop()))
    }

    pub(crate) fn close(&self) {
        self.queue.update(|queue| queue.is_closed = true);
    }

    fn reopen(&self) {
        self.queue.update(|queue| {
            queue.is_closed = false;
            queue.has_ended = false;
            queue.is_stalled = false;
        });
    }

    fn abandon_stream(&self) -> bool {
        self.queue.update(|queue| {
            queue.has_ended || std::iter::from_fn(|| queue.pop()).any(|item| item.is_empty())
        })
    }

    fn join_streams(&self) {
        self.queue.update(|queue| {
            queue.items.retain(|item| !item.is_empty());
            queue.bytes = queue.items.iter().map(cost).sum();
            queue.is_stalled = false;
        });
    }

    fn is_stalled(&self) -> bool {
        self.queue.lock().is_stalled
    }
}
