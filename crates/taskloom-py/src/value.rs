//! The values of properties and metadata as objects of Python, and back.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyString};
use taskloom_stream::Value;

pub(crate) fn export<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Unset => py.None().into_bound_py_any(py),
        Value::Bool(flag) => flag.into_bound_py_any(py),
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Floats(numbers) => numbers.into_bound_py_any(py),
        text => text.to_string().into_bound_py_any(py),
    }
}

/// Takes built-in types only: the package converts NumPy's, and paths.
pub(crate) fn import(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Unset
    } else if object.is_instance_of::<PyBool>() {
        Value::Bool(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        // One that is too large goes as text, so that the error gives the property's range.
        match object.extract() {
            Ok(number) => Value::Int(number),
            Err(_) => Value::Text(object.str()?.extract()?),
        }
    } else if object.is_instance_of::<PyFloat>() {
        Value::Float(object.extract()?)
    } else if object.is_instance_of::<PyString>() {
        Value::Text(object.extract()?)
    } else {
        Value::Floats(object.extract()?)
    })
}
