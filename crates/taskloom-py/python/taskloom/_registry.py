"""The types of task."""

from . import _native
from ._run import warn


def load() -> _native.Registry:
    """Return the standard tasks and those of plugins, and warn of each library that is refused."""
    registry = _native.Registry()
    for refusal in registry.load_plugins():
        warn(refusal)
    return registry
