//! Tasks by name.

use std::ffi::c_char;
use std::sync::Mutex;

use taskloom_stream::{Error, ErrorKind, Registry, Task, TaskGraph};

use crate::argument::{self, object};
use crate::error::{Result, TaskloomError, TaskloomErrorKind, attempt, create, free};
use crate::lock;
use crate::thread::on_own_thread;

/// The types of task that can be named.
pub struct TaskloomRegistry {
    types: Mutex<Registry>,
    refusals: Vec<Error>,
}

impl TaskloomRegistry {
    /// A name that is unknown may be in a plugin that was refused, so the error says so.
    fn explain(&self, error: Error) -> TaskloomError {
        if error.kind() != ErrorKind::UnknownName {
            return error.into();
        }
        let notes = self.refusals.iter().map(|it| format!("\nnote: {it}"));
        let message = error.to_string() + &notes.collect::<String>();
        TaskloomError::new(TaskloomErrorKind::UnknownName, message)
    }

    pub(crate) fn task(&self, name: &str) -> Result<Task> {
        let task = lock(&self.types).task(name);
        task.map_err(|error| self.explain(error))
    }

    pub(crate) fn graph(
        &self,
        text: &str,
        parse: fn(&str, &Registry) -> std::result::Result<TaskGraph, Error>,
    ) -> Result<TaskGraph> {
        let (text, types) = (text.to_owned(), lock(&self.types).clone());
        on_own_thread(move || parse(&text, &types))?.map_err(|error| self.explain(error))
    }
}

/// Makes a registry of the standard tasks and those of the plugins on `TASKLOOM_PLUGIN_PATH`. A library
/// there that is refused is no error, but later errors about unknown names mention it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_registry_new(
    error: *mut *mut TaskloomError,
) -> *mut TaskloomRegistry {
    // SAFETY: the caller's promise. Kernels and plugins are code that the user chose to run.
    unsafe {
        create(error, || {
            let mut types = taskloom_imaging::registry();
            taskloom_imaging::add_kernel_tasks(&mut types);
            let refusals = types.load_plugins();
            let types = Mutex::new(types);
            Ok(TaskloomRegistry { types, refusals })
        })
    }
}

/// Adds the tasks of the plugin in the file `path`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_registry_load_plugin(
    registry: *mut TaskloomRegistry,
    path: *const c_char,
    error: *mut *mut TaskloomError,
) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        attempt(error, || {
            let registry = object(registry, "registry")?;
            Ok(lock(&registry.types).load_plugin(argument::path(path, "path")?)?)
        })
    }
}

/// Frees a registry. The tasks and graphs that were made with it stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn taskloom_registry_free(registry: *mut TaskloomRegistry) {
    // SAFETY: the caller's promise.
    unsafe { free(registry) }
}
