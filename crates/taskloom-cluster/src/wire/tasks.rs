//! Tasks and values in messages.

use serde::{Deserialize, Serialize};
use taskloom_stream::__private::remote_error;
use taskloom_stream::{Error, Registry, Task, Value};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum WireValue {
    Unset,
    Bool(bool),
    Int(i128),
    Float(f64),
    Text(String),
    Floats(Vec<f64>),
}

/// A property or an entry of metadata.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry {
    key: String,
    value: WireValue,
}

impl Entry {
    pub(super) fn new(key: &str, value: &Value) -> Result<Self, Error> {
        let value = match value.clone() {
            Value::Unset => WireValue::Unset,
            Value::Bool(flag) => WireValue::Bool(flag),
            Value::Int(number) => WireValue::Int(number),
            Value::Float(number) => WireValue::Float(number),
            Value::Text(text) => WireValue::Text(text),
            Value::Floats(numbers) => WireValue::Floats(numbers),
            _ => return Err(remote_error(format!("the value of `{key}` cannot be sent"))),
        };
        Ok(Self {
            key: key.into(),
            value,
        })
    }

    pub(super) fn into_parts(self) -> (String, Value) {
        let value = match self.value {
            WireValue::Unset => Value::Unset,
            WireValue::Bool(flag) => Value::Bool(flag),
            WireValue::Int(number) => Value::Int(number),
            WireValue::Float(number) => Value::Float(number),
            WireValue::Text(text) => Value::Text(text),
            WireValue::Floats(numbers) => Value::Floats(numbers),
        };
        (self.key, value)
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TaskHeader {
    task_type: String,
    name: String,
    device: Option<u64>,
    /// Without those at their defaults, so that an older worker need not know a newer property.
    properties: Vec<Entry>,
}

impl TaskHeader {
    pub(crate) fn of(task: &Task) -> Result<Self, Error> {
        let mut properties = Vec::new();
        for property in task.task_type().properties() {
            let value = task.get(property.name())?;
            // Unlike `==`, the text tells -0.0 from 0.0.
            if format!("{value:?}") != format!("{:?}", property.default_value()) {
                properties.push(Entry::new(property.name(), &value)?);
            }
        }
        Ok(Self {
            task_type: task.task_type().name().into(),
            name: task.name(),
            device: task.device().map(|index| index as u64),
            properties,
        })
    }

    pub(crate) fn build(self, registry: &Registry) -> Result<Task, Error> {
        let task = registry.task(&self.task_type).map_err(|_| {
            remote_error(format!(
                "the task `{}` is not offered here; a daemon runs kernels only with \
                 `--allow-kernels`, and plugins only if it has loaded them",
                self.task_type
            ))
        })?;
        task.set_name(self.name);
        task.set_device((self.device).map(|index| index.try_into().unwrap_or(usize::MAX)));
        for (key, value) in self.properties.into_iter().map(Entry::into_parts) {
            task.set(&key, value)?;
        }
        Ok(task)
    }
}

/// An edge between the tasks of a message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) input: u32,
}
