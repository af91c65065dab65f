//! The engine, with a few small tasks of its own.

mod describing;
mod running;
mod tasks;

use std::sync::{Arc, Mutex};

use taskloom::Executor;
use taskloom_stream::*;

choices! {
    enum Order {
        Up = "up" / 0,
        StepDown = "step-down" / 1,
    }
}

settings! {
    /// Counts.
    struct Count: "count" {
        /// The first value.
        first: f32 = 0.0;
        /// How many.
        number: u32 = 1, 0..=1_000_000;
        /// Which way.
        order: Order = Order::Up;
        /// A list.
        weights: Vec<f64> = Vec::new();
        /// Becomes metadata.
        key_name: String = String::new();
    }
}

settings! {
    /// Subtracts.
    struct Minus: "minus" {}
}

settings! {
    /// Sums groups.
    struct Sum: "sum" {
        /// How many make a group.
        group: u32 = u32::MAX;
    }
}

settings! {
    /// Calls the test's function.
    struct Call: "call" {}
}

settings! {
    /// Keeps frames.
    struct Keep: "keep" {}
}

fn scalar(value: f32) -> TaskResult<Frame> {
    Frame::from_vec(Shape::line(1), vec![value])
}

impl Generator for Count {
    fn generate(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        let Some(left) = self.number.checked_sub(1) else {
            return Ok(None);
        };
        let mut frame = scalar(self.first)?;
        if !self.key_name.is_empty() {
            frame.set_metadata(&self.key_name, self.first);
        }
        self.number = left;
        self.first += if self.order == Order::Up { 1.0 } else { -1.0 };
        Ok(Some(frame))
    }
}

impl Processor for Minus {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        cx.map(&inputs[0], |value| value - inputs[1].data()[0])
    }
}

struct Summer(u32, Vec<f32>);

impl Reductor for Summer {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.1.push(inputs[0].data()[0]);
        Ok(())
    }

    fn finish(&mut self, _: &Context) -> TaskResult {
        self.0 = 1;
        Ok(())
    }

    fn emit(&mut self, _: &Context) -> TaskResult<Option<Frame>> {
        (self.1.len() >= self.0 as usize)
            .then(|| scalar(self.1.drain(..).sum()))
            .transpose()
    }
}

type Function = dyn Fn(f32, &Context) -> TaskResult + Send + Sync;

#[derive(Clone)]
struct Caller(Arc<Function>);

impl Processor for Caller {
    fn process(&self, inputs: &[Frame], cx: &Context) -> TaskResult<Frame> {
        self.0(inputs[0].data()[0], cx).map(|()| inputs[0].clone())
    }
}

#[derive(Clone, Default)]
struct Kept(Arc<Mutex<Vec<Frame>>>);

impl Sink for Kept {
    fn consume(&mut self, inputs: &[Frame], _: &Context) -> TaskResult {
        self.0.lock().unwrap().push(inputs[0].clone());
        Ok(())
    }
}

impl Kept {
    fn task_type(&self) -> TaskType {
        let kept = self.clone();
        TaskType::sink(1, move |_: Keep, _| Ok(kept.clone()))
    }

    fn values(&self) -> Vec<f32> {
        self.0
            .lock()
            .unwrap()
            .iter()
            .map(|frame| frame.data()[0])
            .collect()
    }
}

fn registry_with(
    function: impl Fn(f32, &Context) -> TaskResult + Send + Sync + 'static,
) -> (Registry, Kept) {
    let (mut registry, kept, caller) =
        (Registry::new(), Kept::default(), Caller(Arc::new(function)));
    registry.add(TaskType::generator(|count: Count, _| Ok(count)));
    registry.add(TaskType::processor(2, |minus: Minus, _| Ok(minus)));
    registry.add(TaskType::reductor(1, |sum: Sum, _| {
        Ok(Summer(sum.group, Vec::new()))
    }));
    registry.add(TaskType::processor(1, move |_: Call, _| Ok(caller.clone())));
    registry.add(kept.task_type());
    (registry, kept)
}

fn registry() -> (Registry, Kept) {
    registry_with(|_, _| Ok(()))
}

fn scheduler(workers: usize) -> Scheduler {
    Scheduler::new(&Executor::builder().workers(workers).build().unwrap())
}

fn values(line: &str) -> Vec<f32> {
    let (registry, kept) = registry();
    scheduler(2)
        .run(&TaskGraph::parse(line, &registry).unwrap())
        .unwrap();
    kept.values()
}
