//! Reading a plugin's tables into [`TaskType`]s, and refusing those that make no sense.
//!
//! Every `unsafe fn` here requires that the pointers in the tables are null or as the header says.

use std::collections::HashSet;
use std::ffi::{c_char, c_void};
use std::mem::offset_of;
use std::ptr;
use std::sync::Arc;

use super::instance::Functions;
use crate::plugin::abi::*;
use crate::plugin::convert::{self, Arena, borrow, list, outcome, text};
use crate::task::Conduct;
use crate::{Choice, DeviceUse, Property, Role, TaskResult, TaskType, Value, ValueKind};

/// The most tasks in a plugin, properties in a task and choices in a property.
const MAX_ITEMS: usize = 1024;
const MAX_NAME: usize = 64;
/// Far more bytes than a table of any header will have.
const MAX_SIZE: usize = 4096;
const POINTER: usize = size_of::<*const c_void>();

/// A struct that starts with its size, and in which any bytes are valid.
trait Table: Copy + Default {
    const NAME: &str;
    /// Where the last field of version 1 ends.
    const LEAST_SIZE: usize;
}

impl Table for TaskloomPlugin {
    const NAME: &str = "TaskloomPlugin";
    const LEAST_SIZE: usize = offset_of!(Self, error) + POINTER;
}

impl Table for TaskloomTaskType {
    const NAME: &str = "TaskloomTaskType";
    const LEAST_SIZE: usize = offset_of!(Self, emit) + POINTER;
}

impl Table for TaskloomProperty {
    const NAME: &str = "TaskloomProperty";
    const LEAST_SIZE: usize = offset_of!(Self, data) + POINTER;
}

fn check_count(count: usize, what: &str) -> TaskResult {
    if count > MAX_ITEMS {
        return Err(format!("{count} {what} exceed the limit of {MAX_ITEMS}").into());
    }
    Ok(())
}

/// Copies an array of tables that another header may have declared: fields that this side lacks are
/// left out, and those that the plugin lacks are zero.
unsafe fn tables<T: Table>(start: *const T, count: usize, what: &str) -> TaskResult<Vec<T>> {
    check_count(count, what)?;
    let (mut tables, mut next) = (vec![T::default(); count], start.cast::<usize>());
    let mut stride = None;
    for table in &mut tables {
        // SAFETY: the caller's promise, and each table is as long as it says.
        unsafe {
            let size = *borrow(next, &format!("the array of {what}"))?;
            let is_sane =
                (T::LEAST_SIZE..=MAX_SIZE).contains(&size) && size.is_multiple_of(align_of::<T>());
            if !is_sane || size != *stride.get_or_insert(size) {
                return Err(
                    format!("the `size` of a {0} is {size}, not its sizeof", T::NAME).into(),
                );
            }
            let known = size.min(size_of::<T>());
            ptr::copy_nonoverlapping(next.cast::<u8>(), ptr::from_mut(table).cast(), known);
            next = next.byte_add(size);
        }
    }
    Ok(tables)
}

/// A name that can stand in a pipeline.
unsafe fn name<'a>(start: *const c_char, what: &str) -> TaskResult<&'a str> {
    // SAFETY: the caller's promise.
    let name = unsafe { text(start, what) }?;
    let is_plain = name
        .chars()
        .all(|c| c.is_alphanumeric() || "-_".contains(c));
    if !is_plain || name.starts_with('-') || !(1..=MAX_NAME).contains(&name.len()) {
        let rule = format!("1 to {MAX_NAME} letters, digits, underscores and inner dashes");
        return Err(format!("{what} must be {rule}, not {name:?}").into());
    }
    Ok(name)
}

unsafe fn help<'a>(start: *const c_char) -> TaskResult<&'a str> {
    match start.is_null() {
        true => Ok(""),
        // SAFETY: the caller's promise.
        false => unsafe { text(start, "`help`") },
    }
}

fn check_distinct<'a>(mut names: impl Iterator<Item = &'a str>, what: &str) -> TaskResult {
    let mut seen = HashSet::new();
    match names.find(|&name| !seen.insert(name)) {
        Some(name) => Err(format!("two {what} are named `{name}`").into()),
        None => Ok(()),
    }
}

/// The tasks in what `taskloom_plugin` has returned.
pub(super) unsafe fn plugin(raw: *const TaskloomPlugin) -> TaskResult<Vec<TaskType>> {
    if raw.is_null() {
        return Err("its `taskloom_plugin` returned null".into());
    }
    convert::check_pointer(raw, 1, "its `TaskloomPlugin`")?;
    // SAFETY: the caller's promise. Of another version, only this field may be read.
    let version = unsafe { (*raw).version };
    if version != TASKLOOM_PLUGIN_VERSION {
        return Err(format!(
            "it was built for version {version} of the plugin interface, and this program has \
             version {TASKLOOM_PLUGIN_VERSION}"
        )
        .into());
    }
    let mut types = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        let plugin = tables(raw, 1, "plugins")?[0];
        outcome(plugin.error)?;
        for raw in tables(plugin.tasks, plugin.task_count, "tasks")? {
            let name = name(raw.name, "a task's name")?;
            types.push(task(name, raw).map_err(|cause| format!("task `{name}`: {cause}"))?);
        }
    }
    if types.is_empty() {
        return Err("it declares no task".into());
    }
    check_distinct(types.iter().map(TaskType::name), "tasks")?;
    Ok(types)
}

unsafe fn task(task_name: &str, raw: TaskloomTaskType) -> TaskResult<TaskType> {
    let consumes = raw.consume.is_some();
    let (role, needs, has) = match raw.role {
        TASKLOOM_GENERATOR => (Role::Generator, "`generate`", raw.generate.is_some()),
        TASKLOOM_PROCESSOR => (Role::Processor, "`process`", raw.process.is_some()),
        TASKLOOM_REDUCTOR => (
            Role::Reductor,
            "`consume` and `emit`",
            consumes && raw.emit.is_some(),
        ),
        TASKLOOM_SINK => (Role::Sink, "`consume`", consumes),
        role => return Err(format!("{role} is not a role").into()),
    };
    if !has {
        return Err(format!("a {role} needs {needs}").into());
    }
    if (role == Role::Generator) != (raw.inputs == 0) || raw.inputs > TaskType::MAX_INPUTS {
        return Err(format!("a {role} cannot have {} inputs", raw.inputs).into());
    }
    let mut properties = Vec::new();
    // SAFETY: the caller's promise.
    let help = unsafe {
        for raw in tables(raw.properties, raw.property_count, "properties")? {
            let name = name(raw.name, "a property's name")?;
            let property = property(name, raw);
            properties.push(property.map_err(|cause| format!("property `{name}`: {cause}"))?);
        }
        help(raw.help)?
    };
    check_distinct(properties.iter().map(Property::name), "properties")?;

    let functions = Functions(raw);
    let build = move |values: &[Value], cx: &crate::Context| functions.build(role, values, cx);
    let task = TaskType::of_parts(
        task_name,
        help,
        role,
        raw.inputs,
        properties,
        Arc::new(build),
    );
    Ok(declare(task, raw.flags))
}

fn declare(mut task: TaskType, flags: u32) -> TaskType {
    if flags & TASKLOOM_MORE_INPUTS != 0 {
        task = task.with_more_inputs();
    }
    if flags & TASKLOOM_USES_DEVICE != 0 {
        task = task.with_device(DeviceUse::Optional);
    }
    if flags & TASKLOOM_NEEDS_DEVICE != 0 {
        task = task.with_device(DeviceUse::Required);
    }
    task.conduct = Conduct {
        is_confined: flags & TASKLOOM_CONFINED != 0,
        is_shareable: flags & TASKLOOM_SHAREABLE != 0,
        is_pinned: flags & TASKLOOM_PINNED != 0,
    };
    task
}

unsafe fn property(name: &str, raw: TaskloomProperty) -> TaskResult<Property> {
    // SAFETY: the caller's promise.
    let (kind, initial, help) =
        unsafe { (kind(&raw)?, convert::value(&raw.initial)?, help(raw.help)?) };
    // As for a built-in task, it may lie outside the range, to stand for "not set".
    let fits = match (&kind, &initial) {
        (ValueKind::Choice(choices), Value::Text(name)) => {
            choices.iter().any(|choice| choice.name() == name)
        }
        (_, Value::Unset)
        | (ValueKind::Bool, Value::Bool(_))
        | (ValueKind::Int(_), Value::Int(_))
        | (ValueKind::Float(_), Value::Float(_))
        | (ValueKind::Text, Value::Text(_))
        | (ValueKind::Floats, Value::Floats(_)) => true,
        _ => false,
    };
    if !fits {
        return Err(format!("`initial` must be of the property's kind, not `{initial}`").into());
    }
    let property = Property::new(name, help, kind, initial);
    let Some(check) = raw.check else {
        return Ok(property);
    };
    let data = raw.data.expose_provenance();
    Ok(property.checked(move |value| {
        let mut arena = Arena::default();
        let value = arena.value(value)?;
        // SAFETY: the plugin is never unloaded, and `check` may be called on any thread.
        unsafe { outcome(check(data as *const c_void, &value)) }
    }))
}

unsafe fn kind(raw: &TaskloomProperty) -> TaskResult<ValueKind> {
    // SAFETY: the caller's promise.
    let (low, high) = unsafe { (convert::value(&raw.minimum)?, convert::value(&raw.maximum)?) };
    let or = |bound, limit| if bound == Value::Unset { limit } else { bound };
    let bad_range = "`minimum` and `maximum` must be of the property's kind, and in order";
    Ok(match raw.kind {
        TASKLOOM_BOOL => ValueKind::Bool,
        TASKLOOM_TEXT => ValueKind::Text,
        TASKLOOM_FLOATS => ValueKind::Floats,
        TASKLOOM_INT => match (or(low, i64::MIN.into()), or(high, i64::MAX.into())) {
            (Value::Int(low), Value::Int(high)) if low <= high => ValueKind::Int(low..=high),
            _ => return Err(bad_range.into()),
        },
        TASKLOOM_FLOAT => match (or(low, f64::MIN.into()), or(high, f64::MAX.into())) {
            (Value::Float(low), Value::Float(high)) if low <= high => ValueKind::Float(low..=high),
            _ => return Err(bad_range.into()),
        },
        // SAFETY: the caller's promise.
        TASKLOOM_CHOICE => ValueKind::Choice(unsafe { choices(raw) }?),
        kind => return Err(format!("{kind} is not a kind of property").into()),
    })
}

unsafe fn choices(raw: &TaskloomProperty) -> TaskResult<Vec<Choice>> {
    check_count(raw.choice_count, "choices")?;
    let mut choices = Vec::new();
    // SAFETY: the caller's promise.
    unsafe {
        for choice in list(raw.choices, raw.choice_count, "`choices`")? {
            let number = match convert::value(&choice.number)? {
                Value::Unset => None,
                Value::Int(number) if let Ok(number) = i32::try_from(number) => Some(number),
                other => return Err(format!("`{other}` is not a 32-bit integer").into()),
            };
            choices.push(Choice::new(text(choice.name, "a choice's name")?, number));
        }
    }
    if choices.is_empty() {
        return Err("it has no choices".into());
    }
    check_distinct(choices.iter().map(Choice::name), "choices")?;
    Ok(choices)
}
