//! Tasks, and the registry that makes them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use taskloom_stream::{DeviceUse, ErrorKind};

use crate::{error, value};

#[pyclass(module = "taskloom._native")]
pub(crate) struct Registry(pub(crate) taskloom_stream::Registry);

#[pymethods]
impl Registry {
    #[new]
    #[allow(unsafe_code)]
    fn new() -> Self {
        let mut registry = taskloom_imaging::registry();
        // SAFETY: a kernel is code that the user chose to run, as a module that they import is.
        unsafe { taskloom_imaging::add_kernel_tasks(&mut registry) };
        Self(registry)
    }

    #[allow(unsafe_code)]
    fn load_plugins(&mut self) -> Vec<String> {
        // SAFETY: the user vouches for the folders in the variable, as for those in `PYTHONPATH`.
        let refusals = unsafe { self.0.load_plugins() };
        refusals.iter().map(ToString::to_string).collect()
    }

    fn names(&self) -> Vec<&str> {
        self.0.types().map(|task_type| task_type.name()).collect()
    }

    fn task(&self, name: &str) -> PyResult<Task> {
        self.0.task(name).map(Task::from).map_err(error)
    }
}

/// What a run tells a task of its progress.
#[derive(Default)]
pub(crate) struct Progress {
    pub(crate) processed: AtomicU64,
    /// Whether Python wants an event for each step.
    pub(crate) is_watched: AtomicBool,
}

#[pyclass(frozen, module = "taskloom._native")]
#[derive(Clone)]
pub(crate) struct Task {
    pub(crate) node: taskloom_stream::Task,
    pub(crate) progress: Arc<Progress>,
}

impl From<taskloom_stream::Task> for Task {
    fn from(node: taskloom_stream::Task) -> Self {
        Self {
            node,
            progress: Arc::default(),
        }
    }
}

/// An unknown property is a `TypeError`, as an unknown keyword argument is.
fn refusal(cause: taskloom_stream::Error) -> PyErr {
    match cause.kind() {
        ErrorKind::UnknownName => PyTypeError::new_err(cause.to_string()),
        _ => PyValueError::new_err(cause.to_string()),
    }
}

/// A property's name, help, what it accepts, and its default.
type Declaration<'py> = (String, String, String, Bound<'py, PyAny>);

#[pymethods]
impl Task {
    #[getter]
    fn plugin(&self) -> &str {
        self.node.task_type().name()
    }

    #[getter]
    fn help(&self) -> &str {
        self.node.task_type().help()
    }

    #[getter]
    fn role(&self) -> String {
        self.node.task_type().role().to_string()
    }

    #[getter]
    fn inputs(&self) -> (usize, usize) {
        self.node.task_type().inputs().into_inner()
    }

    #[getter]
    fn uses_device(&self) -> bool {
        self.node.task_type().device_use() != DeviceUse::Never
    }

    #[getter]
    fn processed(&self) -> u64 {
        self.progress.processed.load(Ordering::Relaxed)
    }

    #[getter]
    fn name(&self) -> String {
        self.node.name()
    }

    #[setter]
    fn set_name(&self, name: &str) {
        self.node.set_name(name);
    }

    #[getter]
    fn device(&self) -> Option<usize> {
        self.node.device()
    }

    #[setter]
    fn set_device(&self, index: Option<usize>) {
        self.node.set_device(index);
    }

    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Vec<Declaration<'py>>> {
        let properties = self.node.task_type().properties().iter();
        properties
            .map(|property| {
                Ok((
                    property.name().into(),
                    property.help().into(),
                    property.kind().to_string(),
                    value::export(py, property.default_value())?,
                ))
            })
            .collect()
    }

    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        value::export(py, &self.node.get(name).map_err(refusal)?)
    }

    fn set(&self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        self.node.set(name, value::import(value)?).map_err(refusal)
    }

    fn watch(&self) {
        self.progress.is_watched.store(true, Ordering::Relaxed);
    }
}
