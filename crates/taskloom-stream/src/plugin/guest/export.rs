//! The tables that describe a Rust plugin's tasks.

use std::ffi::c_void;
use std::{fmt, ptr};

use super::entries;
use crate::plugin::abi::*;
use crate::plugin::convert::{Arena, contain};
use crate::task::Conduct;
use crate::{DeviceUse, Property, Role, TaskResult, TaskType, Value, ValueKind};

/// A plugin's table with all that it points to. [`plugin!`](crate::plugin!) keeps one for good.
#[derive(Default)]
pub struct Export {
    plugin: TaskloomPlugin,
    types: Vec<TaskType>,
    tasks: Vec<TaskloomTaskType>,
    properties: Vec<Vec<TaskloomProperty>>,
    choices: Vec<Vec<TaskloomChoice>>,
    arena: Arena,
}

// SAFETY: the pointers lead to the heap memory of the other fields, and nothing changes after `new`.
unsafe impl Send for Export {}
// SAFETY: as above.
unsafe impl Sync for Export {}

impl Export {
    /// Describes `types`, or says why that failed.
    pub fn new(types: fn() -> Vec<TaskType>) -> Self {
        let mut export = Self::default();
        let described = contain(|| {
            let types = types();
            let tasks = types.iter().map(|task| export.task(task));
            export.tasks = tasks.collect::<TaskResult<_>>()?;
            export.types = types;
            Ok(())
        });
        let error = described.err().map_or(ptr::null(), |message| {
            let message = export.arena.text(&message);
            message.unwrap_or(c"its tasks cannot be described".as_ptr())
        });
        export.plugin = TaskloomPlugin {
            size: size_of::<TaskloomPlugin>(),
            version: TASKLOOM_PLUGIN_VERSION,
            tasks: export.tasks.as_ptr(),
            task_count: export.tasks.len(),
            error,
        };
        export
    }

    /// What `taskloom_plugin` returns.
    pub fn table(&'static self) -> *const c_void {
        ptr::from_ref(&self.plugin).cast()
    }

    fn task(&mut self, task: &TaskType) -> TaskResult<TaskloomTaskType> {
        let properties = task.properties().iter().map(|it| self.property(it));
        let properties = properties.collect::<TaskResult<Vec<_>>>()?;
        Ok(TaskloomTaskType {
            size: size_of::<TaskloomTaskType>(),
            name: self.arena.text(task.name())?,
            help: self.arena.text(task.help())?,
            role: match task.role() {
                Role::Generator => TASKLOOM_GENERATOR,
                Role::Processor => TASKLOOM_PROCESSOR,
                Role::Reductor => TASKLOOM_REDUCTOR,
                Role::Sink => TASKLOOM_SINK,
            },
            flags: flags(task),
            inputs: *task.inputs().start(),
            property_count: properties.len(),
            properties: self.properties.push_mut(properties).as_ptr(),
            data: ptr::from_ref(task).cast(),
            create: Some(entries::create),
            destroy: Some(entries::destroy),
            generate: Some(entries::emit),
            skip: Some(entries::skip),
            process: Some(entries::process),
            consume: Some(entries::consume),
            finish: Some(entries::finish),
            emit: Some(entries::emit),
        })
    }

    fn property(&mut self, property: &Property) -> TaskResult<TaskloomProperty> {
        let arena = &mut self.arena;
        let mut choices = Vec::new();
        let mut range = [Value::Unset, Value::Unset];
        let kind = match property.kind() {
            ValueKind::Bool => TASKLOOM_BOOL,
            ValueKind::Text => TASKLOOM_TEXT,
            ValueKind::Floats => TASKLOOM_FLOATS,
            ValueKind::Int(numbers) => {
                range = [*numbers.start(), *numbers.end()].map(Value::Int);
                TASKLOOM_INT
            }
            ValueKind::Float(numbers) => {
                range = [*numbers.start(), *numbers.end()].map(Value::Float);
                TASKLOOM_FLOAT
            }
            ValueKind::Choice(all) => {
                for choice in all {
                    let name = arena.text(choice.name())?;
                    let number = arena.value(&choice.number().into())?;
                    choices.push(TaskloomChoice { name, number });
                }
                TASKLOOM_CHOICE
            }
        };
        Ok(TaskloomProperty {
            size: size_of::<TaskloomProperty>(),
            name: arena.text(property.name())?,
            help: arena.text(property.help())?,
            kind,
            initial: arena.value(property.default_value())?,
            minimum: arena.value(&range[0])?,
            maximum: arena.value(&range[1])?,
            choice_count: choices.len(),
            choices: self.choices.push_mut(choices).as_ptr(),
            check: Some(entries::check),
            data: ptr::from_ref(property).cast(),
        })
    }
}

fn flags(task: &TaskType) -> u32 {
    let Conduct {
        is_confined,
        is_shareable,
        is_pinned,
    } = task.conduct;
    let declarations = [
        (task.inputs().count() > 1, TASKLOOM_MORE_INPUTS),
        (
            task.device_use() == DeviceUse::Optional,
            TASKLOOM_USES_DEVICE,
        ),
        (
            task.device_use() == DeviceUse::Required,
            TASKLOOM_NEEDS_DEVICE,
        ),
        (is_confined, TASKLOOM_CONFINED),
        (is_shareable, TASKLOOM_SHAREABLE),
        (is_pinned, TASKLOOM_PINNED),
    ];
    let declared = declarations.into_iter().filter(|&(holds, _)| holds);
    declared.fold(0, |flags, (_, flag)| flags | flag)
}

impl fmt::Debug for Export {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Export").field(&self.types).finish()
    }
}
