//! Tasks: their types, their properties, and the nodes of a graph.

mod property;
mod registry;
mod roles;
mod settings;
mod value;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex};

pub use property::{Choice, Property, ValueKind};
pub(crate) use registry::{Conduct, Instance};
pub use registry::{DeviceUse, Registry, TaskType};
pub use roles::{Generator, Processor, Reductor, Role, Sink};
pub use settings::{PropertyType, Settings};
pub use value::Value;

use crate::{Error, lock};

struct State {
    name: String,
    values: Vec<Value>,
    device: Option<usize>,
}

/// A node of a graph: a type of task with values for its properties.
///
/// A clone is the same node, and only clones are equal. A run reads the properties when it starts.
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
        let value = self.task_type.properties()[index].accept(value.into())?;
        lock(&self.state).values[index] = value;
        Ok(())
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

impl Hash for Task {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Arc::as_ptr(&self.state).hash(hasher);
    }
}

impl fmt::Debug for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Task({})", self.name())
    }
}
