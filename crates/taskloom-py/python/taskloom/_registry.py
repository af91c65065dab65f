"""The types of task."""

from . import _native


def load() -> _native.Registry:
    """Return the standard tasks."""
    return _native.Registry()
