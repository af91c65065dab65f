//! `taskloom._native`, the private module beneath the Python package.
//!
//! No worker ever calls Python or waits for its lock. Python's code runs on Python's own threads, and
//! trades frames with a run through channels. So a run can always be stopped, whatever that code is
//! doing, and nothing here needs an interpreter that is shutting down. Each run has its own executor,
//! so between runs there are no threads for a fork to lose.

#![cfg(feature = "extension")]

mod channel;
mod devices;
mod frame;
mod graph;
mod memory;
mod monitor;
mod options;
mod ports;
mod run;
mod task;
mod value;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(
    taskloom,
    Error,
    PyException,
    "A graph could not be built or run."
);

fn error(cause: impl ToString) -> PyErr {
    Error::new_err(cause.to_string())
}

/// The private, native half of the package.
#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        Error,
        channel::Channel,
        devices::devices,
        frame::Frame,
        graph::Graph,
        memory::Memory,
        ports::{array_source, sink, source, stage},
        run::Run,
        task::{Registry, Task},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// A process's first executor registers with the kernel. That takes some milliseconds if there
    /// are other threads, as after NumPy's import, and nothing before. So do it as early as can be.
    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        // An import alone should not start a recording.
        if std::env::var_os("TASKLOOM_PROFILE").is_none() {
            drop(taskloom::Executor::builder().workers(1).build());
        }
        // Binds NumPy's C interface now, so that a mismatch is an error of the import.
        module.py().import("numpy")?;
        numpy::PyArray1::<f32>::from_vec(module.py(), Vec::new());
        Ok(())
    }
}
