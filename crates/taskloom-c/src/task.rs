//! Tasks and their properties.

use std::ffi::c_char;
use std::{ptr, slice};

use taskloom_stream::{Task, Value};

use crate::argument::{check_array, non_null, object, text};
use crate::error::{Result, TaskloomError, TaskloomErrorKind, attempt, c_string, create, free};
use crate::registry::TaskloomRegistry;
use crate::thread::on_own_thread;

/// A handle to a node of a graph. A run reads its properties when it starts.
pub struct TaskloomTask(pub(crate) Task);

/// Makes a task of the type `name`, with default properties.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_new(
    registry: *const TaskloomRegistry,
    name: *const c_char,
    error: *mut *mut TaskloomError,
) -> *mut TaskloomTask {
    // SAFETY: the caller's promise.
    unsafe {
        create(error, || {
            let (registry, name) = (object(registry, "registry")?, text(name, "name")?);
            registry.task(name).map(TaskloomTask)
        })
    }
}

unsafe fn set(
    task: *const TaskloomTask,
    property: *const c_char,
    value: impl Into<Value>,
) -> Result<()> {
    // SAFETY: the caller's promise.
    let (task, property) = unsafe { (object(task, "task")?, text(property, "property")?) };
    let (task, property, value) = (task.0.clone(), property.to_owned(), value.into());
    // A property's check may parse an expression.
    Ok(on_own_thread(move || task.set(&property, value))??)
}

unsafe fn get(task: *const TaskloomTask, property: *const c_char) -> Result<Value> {
    // SAFETY: the caller's promise.
    let (task, property) = unsafe { (object(task, "task")?, text(property, "property")?) };
    Ok(task.0.get(property)?)
}

/// Sets a property of any type from text, as a pipeline does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_set_text(
    task: *mut TaskloomTask,
    property: *const c_char,
    value: *const c_char,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe { attempt(error, || set(task, property, text(value, "value")?)) }
}

/// Sets a property that is true or false.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_set_bool(
    task: *mut TaskloomTask,
    property: *const c_char,
    value: bool,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe { attempt(error, || set(task, property, value)) }
}

/// Sets a numeric property to an integer.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_set_int(
    task: *mut TaskloomTask,
    property: *const c_char,
    value: i64,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe { attempt(error, || set(task, property, value)) }
}

/// Sets a numeric property to a real number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_set_float(
    task: *mut TaskloomTask,
    property: *const c_char,
    value: f64,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe { attempt(error, || set(task, property, value)) }
}

/// Sets a property that is a list of `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_set_floats(
    task: *mut TaskloomTask,
    property: *const c_char,
    values: *const f64,
    count: usize,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            check_array(values, count, "values")?;
            set(
                task,
                property,
                slice::from_raw_parts(values, count).to_vec(),
            )
        })
    }
}

/// Reads a numeric property, such as the `center` that `center-of-rotation` has found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_get_float(
    task: *const TaskloomTask,
    property: *const c_char,
    value: *mut f64,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            check_array(value, 1, "value")?;
            let found = get(task, property)?;
            let Some(number) = found.as_f64() else {
                let message = format!(
                    "`{}` is `{found}`, not a number",
                    text(property, "property")?
                );
                return Err(TaskloomError::new(TaskloomErrorKind::Value, message));
            };
            value.write(number);
            Ok(())
        })
    }
}

/// Writes a property of any type as a C string into `buffer`, or fails if `size` bytes are too few.
/// One that has no value is written as `unset`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_get_text(
    task: *const TaskloomTask,
    property: *const c_char,
    buffer: *mut c_char,
    size: usize,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            non_null(buffer, "buffer")?;
            let value = c_string(&get(task, property)?.to_string());
            let needed = value.count_bytes() + 1;
            if needed > size {
                let message = format!("the value needs {needed} bytes, but `size` is {size}");
                return Err(TaskloomError::argument(message));
            }
            ptr::copy_nonoverlapping(value.as_ptr(), buffer, needed);
            Ok(())
        })
    }
}

/// Frees a handle. A graph that has the task keeps it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_task_free(task: *mut TaskloomTask) {
    // SAFETY: the caller's promise.
    unsafe { free(task) }
}
