//! NumPy's arrays as memory that workers read and write.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use numpy::{Element, PyArray1, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// The values of an array, which stay where they are while it has an owner.
///
/// A script that uses them during a run races with it, as it would with NumPy's own functions on
/// another thread. Every bit pattern is a value, so the worst outcome is a mix of old and new ones.
pub(crate) struct Lent<T> {
    values: NonNull<[T]>,
    _owner: Py<PyArray1<T>>,
}

// SAFETY: the values are plain numbers, and `Py` may be sent to and dropped on any thread.
unsafe impl<T: Send> Send for Lent<T> {}
// SAFETY: as above, and a shared reference only reads.
unsafe impl<T: Sync> Sync for Lent<T> {}

impl<T: Element> Lent<T> {
    pub(crate) fn new(array: &Bound<'_, PyArray1<T>>) -> PyResult<Self> {
        let start = NonNull::new(array.data())
            .filter(|start| start.is_aligned() && array.is_c_contiguous())
            .ok_or_else(|| PyValueError::new_err("the array is not contiguous and aligned"))?;
        Ok(Self {
            values: NonNull::slice_from_raw_parts(start, array.len()),
            _owner: array.clone().unbind(),
        })
    }
}

impl<T> AsRef<[T]> for Lent<T> {
    fn as_ref(&self) -> &[T] {
        // SAFETY: `new` checked the layout, and the owner keeps the values alive.
        unsafe { self.values.as_ref() }
    }
}

impl AsMut<[f32]> for Lent<f32> {
    fn as_mut(&mut self) -> &mut [f32] {
        // SAFETY: as above, and `Memory::writable` checked that NumPy allows writing.
        unsafe { self.values.as_mut() }
    }
}

#[pyclass(frozen, module = "taskloom._native")]
pub(crate) struct Memory(taskloom_imaging::Memory);

#[pymethods]
impl Memory {
    #[staticmethod]
    fn readable(array: &Bound<'_, PyArray1<u8>>) -> PyResult<Self> {
        Ok(Self(taskloom_imaging::Memory::read_only(Lent::new(array)?)))
    }

    #[staticmethod]
    fn writable(array: &Bound<'_, PyArray1<f32>>) -> PyResult<Self> {
        drop(array.try_readwrite()?);
        Ok(Self(taskloom_imaging::Memory::new(Lent::new(array)?)))
    }

    #[getter]
    fn key(&self) -> u64 {
        self.0.pointer()
    }
}
