"""Streams of images through graphs of tasks.

Join arrays, iterables, tasks and functions with `|`, then iterate over the results:

    from taskloom import tasks

    for image in frames | tasks.median_filter(size=3) | np.sqrt:
        print(image.mean())

`taskloom.ufo` has the interface of UFO, for scripts that were written for it.
"""

from . import tasks, ufo
from ._native import VERSION as _VERSION
from ._native import Error
from ._pipeline import Pipeline, source, stage

__all__ = ["Error", "Pipeline", "source", "stage", "tasks", "ufo"]
__version__: str = _VERSION
