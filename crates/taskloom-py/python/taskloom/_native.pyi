from typing import Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from ._options import Options

__all__ = [
    "VERSION",
    "Channel",
    "Error",
    "Frame",
    "Graph",
    "Memory",
    "Registry",
    "Run",
    "Task",
    "array_source",
    "devices",
    "sink",
    "source",
    "stage",
]

_Value: TypeAlias = bool | int | float | str | list[float] | None
# A frame's values, whether they are the parts of complex numbers in turn, and its metadata.
_Exported: TypeAlias = tuple[NDArray[np.float32], bool, dict[str, Any]]

VERSION: str

class Error(Exception):
    """A graph could not be built or run."""

@final
class Registry:
    def load_plugins(self) -> list[str]:
        """Load from TASKLOOM_PLUGIN_PATH, and return why each refused library was."""
    def names(self) -> list[str]: ...
    def task(self, name: str) -> Task: ...

@final
class Task:
    name: str
    device: int | None
    @property
    def plugin(self) -> str: ...
    @property
    def help(self) -> str: ...
    @property
    def role(self) -> str: ...
    @property
    def inputs(self) -> tuple[int, int]:
        """The fewest and the most."""
    @property
    def uses_device(self) -> bool: ...
    @property
    def processed(self) -> int: ...
    def properties(self) -> list[tuple[str, str, str, _Value]]:
        """Return each property's name, help, what it accepts, and its default."""
    def get(self, name: str) -> _Value: ...
    def set(self, name: str, value: _Value) -> None: ...
    def watch(self) -> None:
        """Make runs give an event for each step of this task."""

@final
class Graph:
    @staticmethod
    def from_json(json: str, registry: Registry) -> Graph: ...
    def to_json(self) -> str: ...
    def connect(self, producer: Task, consumer: Task, port: int) -> None: ...
    def check(self) -> None: ...
    def tasks(self) -> list[Task]: ...
    def edges(self) -> list[tuple[int, int, int]]:
        """Return each edge's producer and consumer, as indices of tasks, and its port."""

@final
class Frame:
    def __new__(cls, array: NDArray[np.float32], is_complex: bool) -> Frame: ...
    def export(self) -> _Exported: ...

@final
class Channel:
    def __new__(cls, budget: int = 0) -> Channel:
        """Make a queue with room for two items, or for `budget` bytes if that is more."""
    def wait_for_room(self) -> bool:
        """Wait, and return whether the channel is still open."""
    def put(self, frame: Frame | None) -> None:
        """Queue a frame, or the end of the stream, without waiting."""
    def take(self) -> list[_Exported]:
        """Wait for a frame of each input. There is none at the end, or once closed and empty."""
    def take_stack(self) -> tuple[NDArray[np.float32], bool] | None:
        """Take frames until the end, and return them as one array, with whether it is complex."""
    def close(self) -> None: ...
    def reopen(self) -> None: ...
    def abandon_stream(self) -> bool:
        """Drop what is queued of the current stream, and return whether its end had been put."""
    def join_streams(self) -> None:
        """Drop the ends of streams that were not taken."""
    def is_stalled(self) -> bool:
        """Return whether a worker waits for Python."""

@final
class Memory:
    @staticmethod
    def readable(array: NDArray[np.uint8]) -> Memory: ...
    @staticmethod
    def writable(array: NDArray[np.float32]) -> Memory: ...
    @property
    def key(self) -> int: ...

@final
class Run:
    def __new__(cls, graph: Graph, options: Options, waiters: int, channels: list[Channel]) -> Run:
        """Start a run with `waiters` extra workers, which closes `channels` when it is over."""
    def abort(self) -> None: ...
    def is_over(self) -> bool: ...
    def next_event(self) -> tuple[int, str] | None:
        """Wait a moment for a task's index and signal. Its worker waits for `finish_event`."""
    def finish_event(self) -> None: ...
    def wait(self) -> None: ...
    def take_warnings(self) -> list[str]: ...
    def seconds(self) -> float | None:
        """Return the run's time, or None if it was aborted. Raise its error if it failed."""
    def trace(self) -> bytes: ...

def source(channel: Channel) -> Task: ...
def array_source(values: NDArray[np.float32], sides: tuple[int, ...], is_complex: bool) -> Task: ...
def sink(channel: Channel) -> Task: ...
def stage(arguments: Channel, results: Channel, inputs: int) -> Task: ...
def devices() -> list[tuple[int, int, int, int, str]]: ...
