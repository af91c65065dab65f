"""Graphs of tasks, and their JSON files."""

import operator
import os
import sys

from .. import _native
from ._files import write_whole
from ._task import PluginManager, Task

_MAX_JSON_BYTES = 16 << 20


class TaskGraph:
    """Tasks and their connections. A graph can run any number of times."""

    def __init__(self) -> None:
        self._native = _native.Graph()
        # An ordered set, in the order of the native graph's tasks.
        self._tasks: dict[Task, None] = {}

    def connect_nodes(self, n1: Task, n2: Task) -> None:
        """Feed the frames of `n1` to the first input of `n2`."""
        self.connect_nodes_full(n1, n2, 0)

    def connect_nodes_full(self, n1: Task, n2: Task, input: int) -> None:
        """Feed the frames of `n1` to an input of `n2`. Every consumer gets every frame.

        Raises:
            Error: If `n1` is a sink, or `n2` has no such input or has it connected already.
        """
        for node in (n1, n2):
            if not isinstance(node, Task):
                raise TypeError(f"expected a Task, not {type(node).__name__}")
        if not 0 <= operator.index(input) <= sys.maxsize:
            raise _native.Error(f"`{n2.get_identifier()}` has no input {input}")
        self._native.connect(n1._native, n2._native, input)
        self._tasks |= {n1: None, n2: None}

    def is_alright(self) -> bool:
        """Return True if the graph can run, and raise `Error` with the reason if not."""
        self._native.check()
        return True

    def get_nodes(self) -> list[Task]:
        """Return the tasks."""
        return list(self._tasks)

    def get_num_nodes(self) -> int:
        """Return the number of tasks."""
        return len(self._tasks)

    def get_num_edges(self) -> int:
        """Return the number of connections."""
        return len(self._native.edges())

    def get_roots(self) -> list[Task]:
        """Return the tasks that nothing feeds."""
        fed = {consumer for _, consumer, _ in self._native.edges()}
        return [task for index, task in enumerate(self._tasks) if index not in fed]

    def get_leaves(self) -> list[Task]:
        """Return the tasks that feed nothing."""
        feeding = {producer for producer, _, _ in self._native.edges()}
        return [task for index, task in enumerate(self._tasks) if index not in feeding]

    def read_from_data(self, manager: PluginManager, json: str) -> None:
        """Add the graph that `json` describes.

        Raises:
            Error: If it is malformed or cannot run. The message names the place.
        """
        if len(json) > _MAX_JSON_BYTES:
            raise _native.Error("the JSON is larger than 16 MiB")
        loaded = _native.Graph.from_json(json, manager._registry)
        tasks = [Task(native) for native in loaded.tasks()]
        for producer, consumer, port in loaded.edges():
            self.connect_nodes_full(tasks[producer], tasks[consumer], port)

    def read_from_file(self, manager: PluginManager, filename: str | os.PathLike[str]) -> None:
        """Add the graph in a JSON file of UTF-8.

        Raises:
            Error: If the file cannot be read, is malformed, or describes a graph that cannot run.
        """
        name = os.fspath(filename)
        try:
            with open(name, "rb") as file:
                data = file.read(_MAX_JSON_BYTES + 1)
            if len(data) > _MAX_JSON_BYTES:
                raise _native.Error("the file is larger than 16 MiB")
            if b"\0" in data:
                raise UnicodeError
            self.read_from_data(manager, data.decode())
        except UnicodeError:
            raise _native.Error(f"{name}: the file is not UTF-8 text; save it as that") from None
        except OSError as error:
            raise _native.Error(f"{name}: {error.strerror}") from error
        except _native.Error as error:
            raise _native.Error(f"{name}: {error}") from None

    def get_json_data(self) -> str:
        """Return the graph as JSON, without the properties that have their defaults."""
        return self._native.to_json()

    def save_to_json(self, filename: str | os.PathLike[str]) -> None:
        """Write the graph to a file that `read_from_file` and `taskloom runjson` read.

        Raises:
            Error: If the file cannot be written.
        """
        write_whole(filename, self.get_json_data().encode())
