"""Pipelines: tasks, functions and data, joined with `|`."""

import contextlib
import dataclasses
import os
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from typing import Any, Literal, NoReturn, TypeAlias

from numpy.typing import ArrayLike, NDArray

from . import _frames
from ._native import Channel, Error
from ._nodes import Assembly, Function, Node, Plugin, Source
from ._options import Options
from ._run import Run

Input: TypeAlias = "Pipeline | Iterable[ArrayLike]"


class Pipeline:
    """A chain of steps, made by `source`, `stage` and the functions of `taskloom.tasks`.

    `a | b` feeds the frames of `a` to the first input of `b`. The left side may also be an array
    or an iterable, and the right side a function. A pipeline never changes and does nothing until
    it is iterated or run, which it can be any number of times.
    """

    # Makes NumPy leave `array | pipeline` to us.
    __array_ufunc__ = None

    _last: Node
    _options: Mapping[str, Any]

    def __init__(self) -> None:
        raise TypeError("pipelines are made by `source`, `stage` and `taskloom.tasks`")

    def __or__(self, other: "Pipeline | Callable[..., ArrayLike]") -> "Pipeline":
        if not isinstance(other, Pipeline):
            if not callable(other):
                return NotImplemented
            other = stage(other)
        nodes = other._last.chain()
        if _role(self._last) == "sink":
            raise Error(f"`{self._last.step}` is a sink, so it cannot feed `{nodes[0].step}`")
        if _role(nodes[0]) == "generator":
            raise Error(f"`{nodes[0].step}` takes no input, so `{self._last.step}` cannot feed it")
        last = self._last
        for node in nodes:
            last = dataclasses.replace(node, previous=last)
        return _pipeline(last, {**self._options, **other._options})

    def __ror__(self, data: Iterable[ArrayLike]) -> "Pipeline":
        return source(data) | self

    def __iter__(self) -> Generator[NDArray[Any], None, None]:
        """Run the pipeline, and yield each frame as an array that is the caller's to keep.

        The type is float32, or complex64 after a task such as `fft`. Closing or dropping the
        iterator stops the run.
        """
        with contextlib.closing(self.with_metadata()) as frames:
            for array, _ in frames:
                yield array

    def with_metadata(self) -> Generator[tuple[NDArray[Any], dict[str, Any]], None, None]:
        """Run the pipeline, and yield each frame with its metadata, such as `file` or `center`."""
        run, channel = self._start()
        try:
            while frames := channel.take():
                values, is_complex, metadata = frames[0]
                yield _frames.to_array(values, is_complex), metadata
                if run.is_inherited():
                    raise Error("the run belongs to the process from which this one was forked")
        finally:
            run.stop()
        run.result()

    def to_array(self) -> NDArray[Any]:
        """Run the pipeline, and return its frames stacked along a new first axis.

        Raises:
            ValueError: If there is no frame, or the frames differ in shape or type.
        """
        run, channel = self._start()
        try:
            stack = channel.take_stack()
        finally:
            run.stop()
        run.result()
        if stack is None:
            raise ValueError("the pipeline gave no frame")
        return _frames.to_array(*stack)

    def run(self) -> None:
        """Run the pipeline to its end. Frames that reach no sink, such as `write`, are dropped."""
        if _role(self._last) != "sink":
            for _ in self:
                pass
            return
        assembly = Assembly()
        assembly.add(_fed(self))
        run = assembly.start(Options(**self._options))
        try:
            run.native.wait()
        finally:
            run.stop()
        run.result()

    def using(
        self,
        *,
        workers: int | None = None,
        remotes: Sequence[str] | None = None,
        mode: Literal["stream", "replicate"] | None = None,
        key: str | os.PathLike[str] | None = None,
        server_keys: Sequence[str | os.PathLike[str]] | None = None,
    ) -> "Pipeline":
        """Return the same pipeline with other options for its runs. `|` keeps them.

        Args:
            workers: How many threads compute here. The default is one for each usable CPU.
            remotes: The addresses of `taskloom serve` daemons, such as `tcp://host:5555`.
            mode: With `stream`, the default, the daemons run the tasks that have no state. With
                `replicate`, each runs the whole pipeline on its share of the files.
            key: The file with this client's secret key, from `taskloom keygen`.
            server_keys: The files with the daemons' public keys: one for all, or one for each.
        """
        given = {
            "workers": workers,
            "remotes": remotes,
            "mode": mode,
            "key": key,
            "server_keys": server_keys,
        }
        options: dict[str, Any] = {name: v for name, v in given.items() if v is not None}
        checked = Options(**options)
        options = {name: getattr(checked, name) for name in options}
        return _pipeline(self._last, {**self._options, **options})

    def _start(self) -> tuple[Run, Channel]:
        if _role(self._last) == "sink":
            raise Error(f"`{self._last.step}` is a sink and gives no frames; use `run()`")
        assembly = Assembly()
        channel = assembly.collect(assembly.add(_fed(self)))
        return assembly.start(Options(**self._options)), channel

    def __array__(self, *_: object, **__: object) -> NoReturn:
        # NumPy would wrap the pipeline in an array of one object.
        raise TypeError("a pipeline is not an array; `to_array()` runs it and returns one")

    def __repr__(self) -> str:
        return f"<Pipeline {' | '.join(str(node.step) for node in self._last.chain())}>"


def _pipeline(last: Node, options: Mapping[str, Any]) -> Pipeline:
    pipeline = object.__new__(Pipeline)
    pipeline._last, pipeline._options = last, options
    return pipeline


def _role(node: Node) -> str:
    if isinstance(node.step, Plugin):
        return node.step.role
    return "generator" if isinstance(node.step, Source) else "processor"


def _fed(pipeline: Pipeline) -> Node:
    """Return the last node of a pipeline that must start with a source."""
    first = pipeline._last.chain()[0]
    if _role(first) != "generator":
        raise Error(f"nothing feeds `{first.step}`; put frames before it, as in `frames | ...`")
    return pipeline._last


def single(step: Function | Plugin, others: Iterable[Input]) -> Pipeline:
    """Return a pipeline of one step, whose first input is left open."""
    inputs = [source(other) for other in others]
    options = {name: value for other in inputs for name, value in other._options.items()}
    return _pipeline(Node(step, None, tuple(map(_fed, inputs))), options)


def source(data: Input) -> Pipeline:
    """Return a pipeline that gives the frames of an array or an iterable.

    An array of one or two dimensions is one frame, and a larger one is a frame for each index of
    its first axis. An iterable's items are frames of one to three dimensions. It is read on
    another thread, a few frames ahead of the run.
    """
    if isinstance(data, Pipeline):
        return data
    is_iterable = isinstance(data, Iterable) or hasattr(data, "__getitem__")
    if not is_iterable or isinstance(data, str | bytes | Mapping):
        raise TypeError(
            f"frames come from an array or an iterable of arrays, not {type(data).__name__}"
        )
    return _pipeline(Node(Source(data)), {})


def stage(function: Callable[..., ArrayLike], /, *others: Input) -> Pipeline:
    """Return a pipeline that calls `function` with each frame, and passes on the array it returns.

    The function gets a further argument from each of `others`, and may change or keep them all.
    It is called on another thread, with one frame at a time and in order. An exception stops the
    run, and is raised where the pipeline was iterated or run.
    """
    if not callable(function):
        raise TypeError(f"a stage must be callable, not {type(function).__name__}")
    if getattr(function, "__module__", None) == "taskloom.tasks":
        raise TypeError(f"a task must be called to be used: `tasks.{function.__name__}()`")
    return single(Function(function), others)
