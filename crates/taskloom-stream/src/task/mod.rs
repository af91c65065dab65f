//! Tasks: their types, their properties, and the nodes of a graph.

mod property;
mod registry;
mod roles;
mod settings;
mod value;

use std::fmt;
use std::sync::{Arc, Mutex};

pub use property::{Choice, Property, ValueKind};
pub(crate) use registry::{Conduct, Instance};
pub use registry::{DeviceUse, Registry, TaskType};
pub use roles::{Generator, Processor, Reductor, Role, Sink};
pub use settings::{PropertyType, Settings};
pub use value::Value;

use crate::{Error, lock};

type Watcher = Arc<dyn Fn(&str, &Value) + Send + Sync>;

struct State {
    name: String,
    values: Vec<Value>,
    device: Option<usize>,
    watchers: Vec<Watcher>,
}

/// A node of a graph: a type of task with values for its properties.
///
/// A clone is the same node. A run reads the properties when it starts.
#[derive(Clone)]
pub struct Task {
    task_type: Arc<TaskType>,
    state: Arc<Mutex<State>>,
}

impl Task {
    /// A task with default properties, named after its type.
    pub fn new(task_type: TaskType) -> Self {
        Self::of(Arc::new(task_type))
    }

    fn of(task_type: Arc<TaskType>) -> Self {
        let state = Arc::new(Mutex::new(State {
            name: task_type.name().into(),
            values: task_type
                .properties()
                .iter()
                .map(|property| property.default_value().clone())
                .collect(),
            device: None,
            watchers: Vec::new(),
        }));
        Self { task_type, state }
    }

    /// The task's type.
    pub fn task_type(&self) -> &TaskType {
        &self.task_type
    }

    /// What errors and traces call the task.
    pub fn name(&self) -> String {
        lock(&self.state).name.clone()
    }

    /// Renames the task.
    pub fn set_name(&self, name: impl Into<String>) {
        lock(&self.state).name = name.into();
    }

    /// The value of a property.
    ///
    /// # Errors
    /// If there is no such property.
    pub fn get(&self, property: &str) -> Result<Value, Error> {
        let index = self.task_type.position(property)?;
        Ok(lock(&self.state).values[index].clone())
    }

    /// Sets a property. Text is parsed as in a pipeline.
    ///
    /// # Errors
    /// If there is no such property, or the value is not of its type and range.
    pub fn set(&self, property: &str, value: impl Into<Value>) -> Result<(), Error> {
        let index = self.task_type.position(property)?;
        let property = &self.task_type.properties()[index];
        let value = property.accept(value.into())?;
        let mut state = lock(&self.state);
        if std::mem::replace(&mut state.values[index], value.clone()) != value {
            // A watcher may well read or set properties.
            let watchers = state.watchers.clone();
            drop(state);
            watchers
                .iter()
                .for_each(|watcher| watcher(property.name(), &value));
        }
        Ok(())
    }

    /// Calls `watcher` with the name and new value of each property that changes, on the thread
    /// that changes it. Some tasks publish results in this way.
    pub fn watch(&self, watcher: impl Fn(&str, &Value) + Send + Sync + 'static) {
        lock(&self.state).watchers.push(Arc::new(watcher));
    }

    /// The index of the device that a [fixed](crate::Scheduler::fixed) scheduler gives the task.
    pub fn device(&self) -> Option<usize> {
        lock(&self.state).device
    }

    /// Maps the task to one of the [scheduler's devices](crate::Scheduler::devices).
    pub fn set_device(&self, index: Option<usize>) {
        lock(&self.state).device = index;
    }

    pub(crate) fn values(&self) -> Vec<Value> {
        lock(&self.state).values.clone()
    }
}

impl PartialEq for Task {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.state, &other.state)
    }
}

impl Eq for Task {}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Task({})", self.name())
    }
}
