//! Frames from NumPy's arrays, and back.

use numpy::{PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use taskloom_stream::{Layout, Shape};

use crate::{error, value};

/// Fewer values than this are copied sooner than Python's lock changes hands.
const LARGE: usize = 1 << 16;

/// A frame's values, whether they are pairs of complex numbers' parts, and its metadata.
pub(crate) type Exported<'py> = (Bound<'py, PyArrayDyn<f32>>, bool, Bound<'py, PyDict>);

/// The shape of a frame with NumPy's `sides`, and how many values it holds.
pub(crate) fn shape_of(sides: &[usize]) -> PyResult<(Shape, usize)> {
    let shape = match *sides {
        [width] => Shape::line(width),
        [height, width] => Shape::plane(width, height),
        [depth, height, width] => Shape::volume(width, height, depth),
        _ => return Err(PyValueError::new_err("a frame has one to three dimensions")),
    };
    let count = (shape.values()).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
    Ok((shape, count))
}

pub(crate) fn layout_of(is_complex: bool) -> Layout {
    if is_complex {
        Layout::Complex
    } else {
        Layout::Real
    }
}

fn copying<R: Send>(py: Python<'_>, shape: Shape, copy: impl FnOnce() -> R + Send) -> R {
    if shape.sides().iter().product::<usize>() < LARGE {
        copy()
    } else {
        py.detach(copy)
    }
}

/// The array takes over the frame's values, unless another task still needs them.
pub(crate) fn export(py: Python<'_>, frame: taskloom_stream::Frame) -> PyResult<Exported<'_>> {
    let metadata = PyDict::new(py);
    for (key, entry) in frame.metadata() {
        metadata.set_item(key, value::export(py, entry)?)?;
    }
    let (shape, is_complex) = (frame.shape(), frame.layout() == Layout::Complex);
    let values = copying(py, shape, || frame.into_vec()).map_err(error)?;
    let sides = [shape.depth(), shape.height(), shape.width()];
    let array = PyArray1::from_vec(py, values).reshape(&sides[3 - shape.rank()..])?;
    Ok((array, is_complex, metadata))
}

/// Frames along a new first axis, and whether they are complex.
pub(crate) type Stack<'py> = (Bound<'py, PyArrayDyn<f32>>, bool);

/// Appends the frames to the first as they come, so a large volume is never in memory twice.
pub(crate) fn stack(
    py: Python<'_>,
    mut next: impl FnMut() -> PyResult<Option<taskloom_stream::Frame>>,
) -> PyResult<Option<Stack<'_>>> {
    let Some(first) = next()? else {
        return Ok(None);
    };
    let (shape, layout) = (first.shape(), first.layout());
    let mut values = copying(py, shape, || first.into_vec()).map_err(error)?;
    let mut count = 1;
    while let Some(frame) = next()? {
        if (frame.shape(), frame.layout()) != (shape, layout) {
            return Err(PyValueError::new_err(format!(
                "frame {count} is {} ({:?}), but the first is {shape} ({layout:?})",
                frame.shape(),
                frame.layout()
            )));
        }
        let data = frame.data();
        (values.try_reserve(data.len()))
            .or_else(|_| values.try_reserve_exact(data.len()))
            .map_err(|_| PyMemoryError::new_err(format!("no room for frame {count}")))?;
        copying(py, shape, || values.extend_from_slice(data));
        count += 1;
        py.check_signals()?;
    }
    values.shrink_to_fit();
    let mut sides = vec![count];
    sides.extend(shape.sides()[..shape.rank()].iter().rev());
    let array = PyArray1::from_vec(py, values).reshape(sides)?;
    Ok(Some((array, layout == Layout::Complex)))
}

#[pyclass(frozen, module = "taskloom._native")]
pub(crate) struct Frame(pub(crate) taskloom_stream::Frame);

#[pymethods]
impl Frame {
    #[new]
    fn new(py: Python<'_>, array: PyReadonlyArrayDyn<'_, f32>, is_complex: bool) -> PyResult<Self> {
        let (shape, count) = shape_of(array.shape())?;
        let view = array.as_array();
        let source = (view.as_slice())
            .ok_or_else(|| PyValueError::new_err("the array is not in C's order"))?;
        let mut values = Vec::new();
        (values.try_reserve_exact(count))
            .map_err(|_| PyMemoryError::new_err(format!("no room for a frame of {shape}")))?;
        copying(py, shape, || values.extend_from_slice(source));
        let frame = taskloom_stream::Frame::from_vec(shape, values).map_err(error)?;
        Ok(Self(frame.with_layout(layout_of(is_complex))))
    }

    fn export<'py>(&self, py: Python<'py>) -> PyResult<Exported<'py>> {
        export(py, self.0.clone())
    }
}
