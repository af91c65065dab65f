//! A task as built for one run, and the calls into its code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{SystemTime, UNIX_EPOCH};

use taskloom_device::Device;

use super::context::Shared;
use super::driver::aborted;
use super::flow::{Action, Step};
use super::node::{Node, Outcome};
use crate::frame::{Metadata, inherit};
use crate::task::Instance;
use crate::{Context, Error, ErrorKind, Frame, Role, Task, TaskResult, lock};

pub(super) struct Stage {
    name: String,
    task: Task,
    instance: Instance,
    /// A processor's frames go to these in turn. Other tasks keep their state on the first.
    devices: Vec<Device>,
    /// That of a reductor's latest inputs.
    metadata: Mutex<Metadata>,
}

impl Stage {
    pub(super) fn build(
        task: &Task,
        inputs: usize,
        devices: Vec<Device>,
        shared: &Shared<'_>,
    ) -> Result<Self, Error> {
        let name = task.name();
        let cx = Context::new(shared, task, inputs, devices.first().copied());
        let instance = guard(&name, shared, || {
            (task.task_type().build)(&task.values(), &cx)
        })?;
        Ok(Self {
            name,
            task: task.clone(),
            instance,
            devices,
            metadata: Mutex::default(),
        })
    }

    /// Moves a generator past one frame. False at its end.
    pub(super) fn skip(&self, shared: &Shared<'_>) -> Result<bool, Error> {
        let Instance::Generator(generator) = &self.instance else {
            unreachable!("only generators skip");
        };
        let cx = Context::new(shared, &self.task, 0, self.devices.first().copied());
        guard(&self.name, shared, || {
            cx.check_running()?;
            lock(generator).skip(&cx)
        })
    }

    fn call(&self, step: Step, inputs: &[Frame], shared: &Shared<'_>) -> TaskResult<Option<Frame>> {
        let turn = match self.instance {
            Instance::Processor(_) => step
                .number
                .checked_rem(self.devices.len() as u64)
                .unwrap_or(0),
            _ => 0,
        };
        let device = self.devices.get(turn as usize).copied();
        let cx = &Context::new(shared, &self.task, inputs.len(), device);
        let mut metadata = None;
        for input in inputs {
            inherit(&mut metadata, &input.metadata);
            if device.is_none() {
                input.fetch()?;
            }
        }
        let mut frame = match (&self.instance, step.action) {
            (Instance::Generator(generator), _) => {
                let mut frame = lock(generator).generate(cx)?;
                if let Some(frame) = frame.as_mut().filter(|_| shared.scheduler.timestamps) {
                    let since_epoch = SystemTime::now().duration_since(UNIX_EPOCH)?;
                    frame.set_metadata("ts", since_epoch.as_micros() as u64);
                }
                frame
            }
            (Instance::Processor(processor), Action::Consume) => {
                Some(processor.process(inputs, cx)?)
            }
            (Instance::Processor(_), _) => None,
            (Instance::Reductor(reductor), Action::Consume) => {
                *lock(&self.metadata) = metadata.take();
                lock(reductor).consume(inputs, cx).map(|()| None)?
            }
            (Instance::Reductor(reductor), Action::Finish) => {
                lock(reductor).finish(cx).map(|()| None)?
            }
            (Instance::Reductor(reductor), Action::Emit) => {
                metadata.clone_from(&lock(&self.metadata));
                lock(reductor).emit(cx)?
            }
            (Instance::Sink(sink), Action::Consume) => {
                lock(sink).consume(inputs, cx).map(|()| None)?
            }
            (Instance::Sink(sink), _) => lock(sink).finish(cx).map(|()| None)?,
        };
        if let Some(frame) = &mut frame {
            inherit(&mut frame.metadata, &metadata);
        }
        let hook = match (step.action, &frame) {
            (Action::Consume, _) => &shared.scheduler.processed,
            (Action::Emit, Some(_)) => &shared.scheduler.generated,
            _ => &None,
        };
        hook.iter().for_each(|hook| hook(&self.task));
        Ok(frame)
    }
}

impl Node for Stage {
    fn name(&self) -> &str {
        &self.name
    }

    fn role(&self) -> Role {
        self.task.task_type().role()
    }

    fn perform(&self, step: Step, inputs: &[Frame], shared: &Shared<'_>) -> Outcome {
        guard(&self.name, shared, || self.call(step, inputs, shared)).map_err(|error| {
            match error.kind() {
                ErrorKind::Task => error.with_files_of(inputs),
                _ => error,
            }
        })
    }
}

/// Turns an error or a panic of `call` into the failure of the task `name`.
fn guard<T>(
    name: &str,
    shared: &Shared<'_>,
    call: impl FnOnce() -> TaskResult<T>,
) -> Result<T, Error> {
    let result = catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let text = text.or(payload.downcast_ref::<&str>().copied());
        Err(format!("panicked: {}", text.unwrap_or("no message")).into())
    });
    result.map_err(|cause| {
        if shared.scheduler.abort.is_requested() {
            aborted()
        } else {
            Error::in_task(name, cause)
        }
    })
}
