"""Buffers from NumPy's arrays, and back.

Arrays of any numeric type and layout are converted to float32. A complex number becomes two
values, so a row is twice as long.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _frames
from . import _buffer
from ._buffer import Buffer

__all__ = ["asarray", "empty_like", "fromarray", "fromarray_inplace"]


def _layout(array: NDArray[Any]) -> tuple[tuple[int, ...], bool]:
    is_complex = array.dtype.kind == "c"
    return (*array.shape[:-1], array.shape[-1] * (2 if is_complex else 1)), is_complex


def asarray(buffer: Buffer) -> NDArray[np.float32]:
    """Return a writable view of the buffer, which stays valid after the buffer is released."""
    _buffer.check(buffer)
    return buffer._array()


def empty_like(array: ArrayLike) -> Buffer:
    """Return a buffer of zeros with the shape of `array`."""
    shape, is_complex = _layout(_frames.numbers(array))
    return _buffer.make(np.zeros(shape, np.float32), shape, is_complex, {})


def fromarray(array: ArrayLike) -> Buffer:
    """Return a buffer with a copy of `array`."""
    array = _frames.numbers(array)
    return _buffer.make(_frames.to_frame(array), *_layout(array), {})


def fromarray_inplace(buffer: Buffer, array: ArrayLike) -> None:
    """Give `buffer` the shape of `array` and a copy of its values. Earlier views keep theirs."""
    _buffer.check(buffer)
    array = _frames.numbers(array)
    buffer._data = _frames.to_frame(array)
    buffer._shape, buffer._is_complex = _layout(array)
