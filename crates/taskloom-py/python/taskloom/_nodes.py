"""The nodes of a pipeline, and the graph that they become for one run."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from . import _frames, _guards, _memory, _native, _properties
from ._options import Options
from ._run import Run

# Arrays are read this many bytes ahead, which spares small frames a change of threads each.
_READ_AHEAD = 4 << 20


@dataclasses.dataclass(frozen=True, eq=False)
class Source:
    """Frames from Python."""

    data: Iterable[Any]

    def __str__(self) -> str:
        return f"source({type(self.data).__name__})"


@dataclasses.dataclass(frozen=True, eq=False)
class Function:
    """A function of Python."""

    function: Callable[..., Any]

    def __str__(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))


@dataclasses.dataclass(frozen=True, eq=False)
class Plugin:
    """A task of the engine, with properties that were checked."""

    registry: _native.Registry
    name: str
    role: str
    properties: Mapping[str, Any]

    def __str__(self) -> str:
        return self.name


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Node:
    """A step with its inputs. A node that several others name is run once, and feeds them all."""

    step: Source | Function | Plugin
    previous: "Node | None" = None
    others: tuple["Node", ...] = ()

    def inputs(self) -> tuple["Node", ...]:
        """Return the nodes that feed this one, in the order of its inputs."""
        return (self.previous, *self.others) if self.previous else ()

    def chain(self) -> list["Node"]:
        """Return the nodes along the first inputs, ending with this one."""
        nodes = [self]
        while previous := nodes[-1].previous:
            nodes.append(previous)
        return nodes[::-1]


def _feed(data: Iterable[Any], channel: _native.Channel) -> None:
    for item in [data] if getattr(data, "ndim", 3) <= 2 else data:
        channel.put(_frames.to_frame(item))
        if not channel.wait_for_room():
            return
    channel.put(None)


def _call(step: Function, arguments: _native.Channel, results: _native.Channel) -> None:
    while inputs := arguments.take():
        result = step.function(*(_frames.to_array(values, kind) for values, kind, _ in inputs))
        try:
            results.put(_frames.to_frame(result))
        except (TypeError, ValueError) as error:
            # A subclass comes from the result's own code, and may take other arguments.
            if type(error) not in (TypeError, ValueError):
                raise
            raise type(error)(f"the result of `{step}`: {error}") from error


class Assembly:
    """The graph for one run of a pipeline."""

    def __init__(self) -> None:
        self._graph = _native.Graph()
        self._channels: list[_native.Channel] = []
        self._work: list[Callable[[], None]] = []
        self._waiters = 0
        self._sources: dict[int, _native.Task] = {}

    def add(self, last: Node) -> _native.Task:
        """Add `last` and all that feeds it, and return its task."""
        tasks: dict[Node, _native.Task] = {}
        pending = [last]
        while pending:
            node = pending.pop()
            if missing := [other for other in node.inputs() if other not in tasks]:
                pending += [node, *missing]
            elif node not in tasks:
                tasks[node] = self._task(node)
                for port, other in enumerate(node.inputs()):
                    self._graph.connect(tasks[other], tasks[node], port)
        return tasks[last]

    def collect(self, task: _native.Task) -> _native.Channel:
        """Return a channel with the frames of `task`."""
        channel = self._channel()
        self._graph.connect(task, _native.sink(channel), 0)
        return channel

    def start(self, options: Options) -> Run:
        """Start the graph, and the threads that feed it and call its functions."""
        self._graph.check()
        run = Run(self._graph, options, self._waiters, self._channels)
        try:
            for work in self._work:
                run.serve(work)
        except BaseException:
            run.stop()
            raise
        return run

    def _channel(self, budget: int = 0) -> _native.Channel:
        self._channels.append(_native.Channel(budget))
        return self._channels[-1]

    def _task(self, node: Node) -> _native.Task:
        step = node.step
        if isinstance(step, Source):
            # Two readers of one iterator would each get half of it.
            if id(step.data) not in self._sources:
                self._sources[id(step.data)] = self._source(step.data)
            return self._sources[id(step.data)]
        if isinstance(step, Function):
            arguments, results = self._channel(), self._channel()
            task = _native.stage(arguments, results, len(node.inputs()))
            task.name = str(step)
            self._work.append(lambda: _call(step, arguments, results))
            self._waiters += 1
            return task
        task = step.registry.task(step.name)
        for name, value in step.properties.items():
            _properties.assign(task, name, value)
        if isinstance(loan := step.properties.get("pointer"), _memory.Loan):
            loan.check(task)
        return task

    def _source(self, data: Iterable[Any]) -> _native.Task:
        if isinstance(data, np.ndarray) and _frames.is_native(data) and 1 <= data.ndim <= 4:
            _guards.check_unmasked(data)
            values = np.asarray(data).view(np.float32)
            sides = values.shape[data.ndim > 2 :]
            lent = _guards.pinned(values.reshape(-1))
            return _native.array_source(lent, sides, data.dtype.kind == "c")
        # Any other iterable may wait for anything, even for a result of this run.
        is_ready = isinstance(data, np.ndarray | list | tuple)
        channel = self._channel(_READ_AHEAD if is_ready else 0)
        self._work.append(lambda: _feed(data, channel))
        self._waiters += not is_ready
        return _native.source(channel)
