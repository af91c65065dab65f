"""Frames from arrays of any type and layout, and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _guards, _native

_MAX_VALUES = 1 << 32


def numbers(data: object) -> NDArray[Any]:
    """Return `data` as an array that has the type and the dimensions for a frame."""
    _guards.check_unmasked(data)
    array = np.asarray(data)
    if array.dtype.kind not in "biufc":
        found = f"an array of {array.dtype}" if array.ndim else type(data).__name__
        raise TypeError(f"a frame must be an array of numbers, not {found}")
    if not 1 <= array.ndim <= 3:
        raise ValueError(f"a frame has one to three dimensions, not {array.ndim}")
    if not 1 <= array.size <= _MAX_VALUES:
        flaw = "exceeds the limit of 2^32 values" if array.size else "is empty"
        raise ValueError(f"a frame of the shape {array.shape} {flaw}")
    return array


def is_native(array: NDArray[Any]) -> bool:
    """Return whether the values are laid out as those of frames are."""
    flags = array.flags
    return array.dtype in (np.float32, np.complex64) and flags.c_contiguous and flags.aligned


def to_frame(data: object) -> _native.Frame:
    """Copy `data`. Unless it is contiguous float32 or complex64, it is converted first."""
    array = numbers(data)
    is_complex = array.dtype.kind == "c"
    array = np.asarray(array, np.complex64 if is_complex else np.float32, order="C")
    if not array.flags.aligned:
        array = array.copy()
    return _native.Frame(_guards.pinned(array.view(np.float32)), is_complex)


def to_array(values: NDArray[np.float32], is_complex: bool) -> NDArray[Any]:
    """View a frame's values as what they stand for."""
    if not is_complex:
        return values
    if values.shape[-1] % 2:
        raise _native.Error(f"a complex frame has the odd width {values.shape[-1]}")
    return values.view(np.complex64)
