"""Python's values as values of tasks' properties."""

import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _memory, _native


def _plain(name: str, value: object) -> "_native._Value":
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if isinstance(value, Sequence) and all(isinstance(item, numbers.Real) for item in value):
        return [float(item) for item in value]
    raise TypeError(
        f"`{name}` cannot be {value!r:.80}: a property takes a number, text, a path or a list of "
        "numbers"
    )


def is_pointer(task: _native.Task, name: str) -> bool:
    """Return whether the property stands for an array."""
    return name == "pointer" and task.plugin in ("memory-in", "memory-out")


def assign(task: _native.Task, name: str, value: Any) -> _memory.Loan | None:
    """Set a property. For a `pointer`, return the loan that must outlive the task's runs."""
    current = task.get(name)
    if not is_pointer(task, name) or (isinstance(value, int) and value == 0):
        plain = _plain(name, value)
        if isinstance(plain, list) and not isinstance(current, list | None):
            # UFO has a list of distances where one is supported here.
            if len(plain) != 1 or (task.plugin, name) != ("retrieve-phase", "distance"):
                raise ValueError(f"`{name}` takes one value, not the list {value!r:.80}")
            plain = plain[0]
        task.set(name, plain)
        return None
    if isinstance(value, _memory.Loan):
        loan = value
    else:
        loan = _memory.Loan(value, is_written=task.plugin == "memory-out")
    task.set(name, loan.memory.key)
    return loan
