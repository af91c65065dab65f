"""The interface of UFO, for scripts that were written for `gi.repository.Ufo`.

    from taskloom import ufo as Ufo

    manager = Ufo.PluginManager()
    read, write = manager.get_task("read"), manager.get_task("write")
    read.props.path = "in.tif"
    write.props.filename = "out.tif"
    graph = Ufo.TaskGraph()
    graph.connect_nodes(read, write)
    Ufo.Scheduler().run(graph)

`Ufo.numpy` stands for `ufo.numpy`, and `Ufo.Error` for `GLib.Error`.
"""

from .._native import Error
from . import numpy
from ._buffer import Buffer
from ._graph import TaskGraph
from ._ports import InputTask, OutputTask
from ._resources import GpuNode, GpuNodeInfo, Resources
from ._scheduler import FixedScheduler, Scheduler
from ._task import CopyTask, ParamSpec, PluginManager, Task, TaskMode

__all__ = [
    "Buffer",
    "CopyTask",
    "Error",
    "FixedScheduler",
    "GpuNode",
    "GpuNodeInfo",
    "InputTask",
    "OutputTask",
    "ParamSpec",
    "PluginManager",
    "Resources",
    "Scheduler",
    "Task",
    "TaskGraph",
    "TaskMode",
    "numpy",
]
