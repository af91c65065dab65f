"""What must hold before native code uses an array's memory."""

import contextlib
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray


def owner_of(array: NDArray[Any]) -> NDArray[Any]:
    """Return the last array among those that `array` is a view of."""
    while isinstance(array.base, np.ndarray):
        array = array.base
    return array


def pinned(array: NDArray[Any]) -> NDArray[Any]:
    """Return a view whose memory cannot be resized or unmapped while it lives.

    A plain view only keeps its owner alive. NumPy refuses even `resize(refcheck=False)` of an
    array with a weak reference, and a `mmap` or `bytearray` stays put while it exports a buffer.
    """
    view, owner = array.view(), owner_of(array)
    pins: list[object] = [weakref.ref(owner)]
    base: Any = owner.base
    if base is not None:
        with contextlib.suppress(TypeError, BufferError):
            pins.append(memoryview(base))
    weakref.finalize(view, pins.clear).atexit = False
    return view


def check_unmasked(data: object) -> None:
    """Refuse masked values, for which NumPy would hand over whatever lies beneath."""
    # Plain arrays are spared the import of `np.ma`.
    if isinstance(data, np.ndarray) and type(data) is not np.ndarray and np.ma.is_masked(data):
        raise ValueError("frames have no mask; replace masked values, as with `filled(np.nan)`")
