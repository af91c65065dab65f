"""The buffers of `InputTask` and `OutputTask`."""

import math
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from .. import _guards, _memory, _native


class Buffer:
    """One frame of float32, from `Ufo.numpy` or `OutputTask.get_output_buffer`."""

    # A frame is shared with runs as it is. It becomes an array only when one is asked for.
    _data: _native.Frame | NDArray[np.float32]
    _shape: tuple[int, ...]
    _is_complex: bool
    _metadata: dict[str, Any]

    def __init__(self) -> None:
        raise TypeError("buffers are made by `Ufo.numpy.fromarray` and `Ufo.numpy.empty_like`")

    def get_size(self) -> int:
        """Return the size of the values in bytes."""
        return 4 * math.prod(self._shape)

    def get_metadata_keys(self) -> list[str]:
        """Return the keys of the metadata that came with the frame."""
        return list(self._metadata)

    def get_metadata(self, name: str) -> Any:
        """Return an entry of the metadata, or None."""
        return self._metadata.get(name)

    def set_host_array(self, array: NDArray[Any] | SupportsIndex, free_data: bool = False) -> None:
        """Use the values of a float32 array, or those at an address within one, without a copy."""
        if free_data:
            raise ValueError("the array belongs to NumPy, so `free_data` must be false")
        data, _ = _memory.locate(array)
        if data.size < self.get_size():
            raise ValueError(f"the buffer needs {self.get_size()} bytes, not {data.size}")
        self._data = _guards.pinned(data[: self.get_size()].view(np.float32).reshape(self._shape))

    def __repr__(self) -> str:
        return f"<Buffer {self._shape}>"

    def _array(self) -> NDArray[np.float32]:
        if isinstance(self._data, _native.Frame):
            self._data = self._data.export()[0]
        return self._data

    def _frame(self) -> _native.Frame:
        if isinstance(self._data, _native.Frame):
            return self._data
        return _native.Frame(np.require(self._data, requirements="A"), self._is_complex)


def make(
    data: _native.Frame | NDArray[np.float32],
    shape: tuple[int, ...],
    is_complex: bool,
    metadata: dict[str, Any],
) -> Buffer:
    """Return a buffer of `data`."""
    buffer = object.__new__(Buffer)
    buffer._data, buffer._shape = data, shape
    buffer._is_complex, buffer._metadata = is_complex, metadata
    return buffer


def check(buffer: object) -> None:
    """Refuse anything but a buffer."""
    if not isinstance(buffer, Buffer):
        raise TypeError(f"expected a Buffer, not {type(buffer).__name__}")
