"""The array behind an address.

UFO's scripts give `memory-in` and `memory-out` the address of an array's data. Trusting it would
turn a wrong size or a freed array into a crash. So the address is looked up among the arrays that
the program holds; the one that is found stays alive, and bounds every access.
"""

import contextlib
import gc
import operator
import sys
from collections.abc import Iterator
from types import FrameType
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from . import _guards, _native

_FLOATS = (np.dtype(np.float32), np.dtype(np.complex64))
_BY_DEPTH: dict[object, tuple[np.dtype[Any], ...]] = {
    32: _FLOATS,
    8: (np.dtype(np.uint8),),
    16: (np.dtype(np.uint16),),
}
_SAMPLES = tuple(dtype for types in _BY_DEPTH.values() for dtype in types)


def address_of(array: NDArray[Any]) -> int:
    """Return the address of the first value."""
    return int(array.__array_interface__["data"][0])


def _variables() -> list[Any]:
    """Return what the variables of every thread hold."""
    roots: list[Any] = []
    for innermost in sys._current_frames().values():
        frame: FrameType | None = innermost
        while frame is not None:
            if frame.f_globals is not globals():
                roots += list(frame.f_locals.values())
                roots.append(frame.f_globals)
            frame = frame.f_back
    return roots


def _arrays() -> Iterator[NDArray[Any]]:
    """Yield the arrays that variables lead to, the nearest first. Nothing keeps a list of them."""
    seen: set[int] = set()
    level = _variables()
    while level:
        fresh = {id(item): item for item in level if id(item) not in seen}
        seen.update(fresh)
        # Unlike `isinstance`, this runs no code of a proxy or a lazy module.
        yield from (item for item in fresh.values() if issubclass(type(item), np.ndarray))
        level = gc.get_referents(*fresh.values())


def _bytes(array: NDArray[Any]) -> NDArray[np.uint8]:
    return np.asarray(array).ravel("K").view(np.uint8)


def _check_type(array: NDArray[Any], types: tuple[np.dtype[Any], ...]) -> None:
    if array.dtype not in types:
        names = ", ".join(map(str, types))
        raise ValueError(f"the array's type must be one of {names}, not {array.dtype}")


def locate(
    pointer: NDArray[Any] | SupportsIndex, types: tuple[np.dtype[Any], ...] = _FLOATS
) -> tuple[NDArray[np.uint8], np.dtype[Any]]:
    """Return the bytes of an array, or those from an address to its array's end, and their type."""
    if isinstance(pointer, np.ndarray):
        _check_type(pointer, types)
        _guards.check_unmasked(pointer)
        if not pointer.flags.c_contiguous:
            raise ValueError("the array must be contiguous, in C's order")
        return _bytes(pointer), pointer.dtype

    address = operator.index(pointer)
    misfit = None
    for array in _arrays():
        owner = np.asarray(_guards.owner_of(array))
        offset = address - address_of(owner)
        if 0 <= offset < owner.nbytes and owner.flags.forc:
            for holder in (array, owner):
                sample = 4 if holder.dtype in _FLOATS else holder.itemsize
                if holder.dtype in types and (address - address_of(holder)) % sample == 0:
                    return _bytes(owner)[offset:], holder.dtype
            misfit = array
    if misfit is not None:
        _check_type(misfit, types)
        raise ValueError(f"{address:#x} is not aligned with the values of its array")
    raise ValueError(
        f"{address:#x} is not an address within a NumPy array that the program still holds; "
        "keep the array in a variable, or give the array itself"
    )


class Loan:
    """An array that `memory-in` or `memory-out` may use while this object lives."""

    def __init__(self, pointer: NDArray[Any] | SupportsIndex, *, is_written: bool) -> None:
        data, self._dtype = locate(pointer, _FLOATS if is_written else _SAMPLES)
        self._is_by_address = not isinstance(pointer, np.ndarray)
        if is_written and not data.flags.writeable:
            raise ValueError("the array is read-only")
        self.address = address_of(data)
        if is_written:
            values = data[: data.size // 4 * 4].view(np.float32)
            self.memory = _native.Memory.writable(_guards.pinned(values))
        else:
            self.memory = _native.Memory.readable(_guards.pinned(data))

    def check(self, task: _native.Task) -> None:
        """Refuse a `bitdepth` that would misread the array. The two are set in any order."""
        if task.plugin != "memory-in":
            return
        depth = task.get("bitdepth")
        if self._dtype in _BY_DEPTH[depth]:
            return
        if self._is_by_address:
            # The address may have been taken from another view of the same memory.
            with contextlib.suppress(ValueError):
                _, self._dtype = locate(self.address, _BY_DEPTH[depth])
                return
        fit = next(bits for bits, types in _BY_DEPTH.items() if self._dtype in types)
        raise _native.Error(
            f"{task.name}: an array of {self._dtype} needs bitdepth={fit}, not {depth}"
        )
