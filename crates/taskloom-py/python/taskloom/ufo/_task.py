"""Tasks, and the manager that makes them."""

import dataclasses
import enum
import itertools
from collections.abc import Callable
from typing import Any

from .. import _memory, _native, _properties, _registry
from ._object import Object
from ._resources import GpuNode, Resources


class TaskMode(enum.IntFlag):
    """The role of a task, and where it can run."""

    INVALID = 0
    PROCESSOR = 1
    GENERATOR = 2
    REDUCTOR = 4
    SINK = 8
    CPU = 16
    GPU = 32
    TYPE_MASK = PROCESSOR | GENERATOR | REDUCTOR | SINK
    PROCESSOR_MASK = CPU | GPU


@dataclasses.dataclass(frozen=True)
class ParamSpec:
    """The declaration of a property: its name with dashes, its help, and its default."""

    name: str
    blurb: str
    default_value: Any


_NUM_PROCESSED = ParamSpec("num-processed", "How many frames it took in its latest run.", 0)
_NOTIFY = "notify::"
_handler_ids = itertools.count(1)


class Task(Object):
    """A node of a graph, from `PluginManager.get_task`. A run reads its properties at the start."""

    def __init__(self, native: _native.Task) -> None:
        self._native = native
        self._loan: _memory.Loan | None = None
        self._handlers: dict[int, tuple[str, Callable[..., object], tuple[Any, ...]]] = {}
        # The properties that have handlers, and the values of which those last heard.
        self._notified: dict[str, Any] = {}

    def get_property(self, name: str) -> Any:
        """Return the value of a property: a choice as its name, and None if it is unset.

        Raises:
            TypeError: If there is no such property.
        """
        if name.replace("_", "-") == _NUM_PROCESSED.name:
            return self._native.processed
        if self._loan and _properties.is_pointer(self._native, name):
            return self._loan.address
        return self._native.get(name)

    def set_property(self, name: str, value: Any) -> None:
        """Set a property.

        Raises:
            TypeError: If there is no such property, or no property takes the value's type.
            ValueError: If this property does not take the value.
        """
        if name.replace("_", "-") == _NUM_PROCESSED.name:
            raise TypeError(f"`{name}` is read-only")
        loan = _properties.assign(self._native, name, value)
        if _properties.is_pointer(self._native, name):
            self._loan = loan
        self._notify()

    def list_properties(self) -> list[ParamSpec]:
        """Return the declarations of the properties."""
        declared = self._native.properties()
        return [
            _NUM_PROCESSED,
            *(ParamSpec(name, text, value) for name, text, _, value in declared),
        ]

    def get_plugin_name(self) -> str:
        """Return the name of the task's type."""
        return self._native.plugin

    def get_identifier(self) -> str:
        """Return what errors, traces and JSON call the task."""
        return self._native.name

    def set_identifier(self, identifier: str) -> None:
        """Rename the task."""
        self._native.name = identifier

    def get_num_inputs(self) -> int:
        """Return how many inputs must be connected."""
        return self._native.inputs[0]

    def get_mode(self) -> TaskMode:
        """Return the task's role, with `GPU` if it can use a device and `CPU` if not."""
        place = TaskMode.GPU if self.uses_gpu() else TaskMode.CPU
        return TaskMode[self._native.role.upper()] | place

    def uses_gpu(self) -> bool:
        """Return whether the task can run on an OpenCL device."""
        return self._native.uses_device

    def get_proc_node(self) -> GpuNode | None:
        """Return the device that the task is mapped to, if there is such a device."""
        index = self._native.device
        nodes = [] if index is None else Resources().get_gpu_nodes()
        return next((node for node in nodes if node.get_index() == index), None)

    def set_proc_node(self, node: GpuNode | None) -> None:
        """Map the task to a device, for a `FixedScheduler`."""
        if not isinstance(node, GpuNode | None):
            raise TypeError(f"expected a GpuNode, not {type(node).__name__}")
        self._native.device = None if node is None else node.get_index()

    def connect(self, signal: str, handler: Callable[..., object], *data: Any) -> int:
        """Call `handler(task, *data)` on a signal, and return an id for `disconnect`.

        The signals are `processed`, after the task took a frame; `generated`, after a generator or
        a reductor gave one; and `notify::NAME`, after a property changed, which passes its
        `ParamSpec` after the task. During a run, handlers are called on the thread that called
        `Scheduler.run`, and the task waits for them. An exception stops the run.
        """
        if not callable(handler):
            raise TypeError(f"a handler must be callable, not {type(handler).__name__}")
        signal = signal.replace("_", "-")
        if signal.startswith(_NOTIFY):
            name = signal.removeprefix(_NOTIFY)
            self._notified[name] = self.get_property(name)
            data = (next(spec for spec in self.list_properties() if spec.name == name), *data)
        elif signal not in ("processed", "generated"):
            raise TypeError(
                f"there is no signal `{signal}`; use `processed`, `generated` or `notify::NAME`"
            )
        handler_id = next(_handler_ids)
        self._handlers[handler_id] = (signal, handler, data)
        self._native.watch()
        return handler_id

    def disconnect(self, handler_id: int) -> None:
        """Remove a handler."""
        if self._handlers.pop(handler_id, None) is None:
            raise ValueError(f"the task has no handler {handler_id!r}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.get_identifier()}>"

    def _property_names(self) -> list[str]:
        return [spec.name for spec in self.list_properties()]

    def _emit(self, signal: str) -> None:
        for wanted, handler, data in list(self._handlers.values()):
            if wanted == signal:
                handler(self, *data)

    def _notify(self) -> None:
        for name in list(self._notified):
            value = self.get_property(name)
            if value != self._notified[name]:
                self._notified[name] = value
                self._emit(_NOTIFY + name)


class CopyTask(Task):
    """Passes frames on. Every consumer of any task gets every frame, so it is never needed."""

    def __init__(self) -> None:
        super().__init__(_native.Registry().task("copy"))


class PluginManager:
    """Makes tasks by name: the standard ones, and those of plugins on `TASKLOOM_PLUGIN_PATH`."""

    def __init__(self) -> None:
        self._registry = _registry.load()

    def get_task(self, name: str) -> Task:
        """Return a new task with default properties.

        Raises:
            Error: If there is no such task. The message suggests the nearest name.
        """
        return Task(self._registry.task(name))

    def get_task_from_package(self, package_name: str, name: str) -> Task:
        """Raise `Error`: UFO's packages are made of plugins that cannot be loaded."""
        raise _native.Error(
            f"there is no package `{package_name}` to take `{name}` from; "
            "the tasks of plugins come from `get_task`"
        )

    def get_all_task_names(self) -> list[str]:
        """Return the names that `get_task` takes, in order."""
        return self._registry.names()
