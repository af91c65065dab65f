"""Schedulers."""

import dataclasses
import itertools
import os
import threading
import time
from typing import Any

from .. import _native
from .._options import Options
from .._run import Run
from ._files import write_whole
from ._graph import TaskGraph
from ._object import Object
from ._ports import Port
from ._resources import Resources
from ._task import Task

_FLAGS = ("enable-tracing", "expand", "timestamps")
# The properties that are fields of `Options`, which checks them.
_OPTIONS = ("workers", "remotes", "mode", "key", "server-keys")

# The threads that are inside `Scheduler.run`, and so serve no port.
_running: set[threading.Thread] = set()


class Scheduler(Object):
    """Runs graphs, and deals the frames of device tasks to all devices in turn.

    Keyword arguments set its properties:

    - `time`: the seconds that the latest run took; read-only.
    - `enable_tracing`: write `trace.TIME.json`, in Chrome's format, to the working directory.
    - `timestamps`: give each frame the metadata `ts`, in microseconds since 1970.
    - `expand`: if false, use devices as a `FixedScheduler` does.
    - `workers`, `remotes`, `mode`, `key`, `server_keys`: as in `taskloom.Pipeline.using`.
    """

    def __init__(self, **properties: Any) -> None:
        self._flags = dict.fromkeys(_FLAGS, False) | {"expand": True}
        self._options = Options()
        self._time = 0.0
        self._resources = Resources()
        self._runs: set[Run] = set()
        self._aborts = 0
        self.set_properties(**properties)

    def get_property(self, name: str) -> Any:
        """Return the value of a property."""
        name = self._known(name)
        if name in _OPTIONS:
            return getattr(self._options, name.replace("-", "_"))
        return self._time if name == "time" else self._flags[name]

    def set_property(self, name: str, value: Any) -> None:
        """Set a property, for the runs that start from now on."""
        name = self._known(name)
        if name in _OPTIONS:
            self._options = dataclasses.replace(self._options, **{name.replace("-", "_"): value})
        elif name == "time":
            raise TypeError("`time` is read-only")
        elif value in (True, False):
            self._flags[name] = bool(value)
        else:
            raise ValueError(f"`{name}` must be true or false, not {value!r}")

    def get_resources(self) -> Resources:
        """Return the devices."""
        return self._resources

    def set_resources(self, resources: Resources) -> None:
        """Share `resources` with other schedulers."""
        if not isinstance(resources, Resources):
            raise TypeError(f"expected Resources, not {type(resources).__name__}")
        self._resources = resources

    def run(self, graph: TaskGraph) -> None:
        """Run `graph` until its streams end or `abort` is called. Other threads run meanwhile.

        Raises:
            Error: If the graph cannot run, or a task fails.
            KeyboardInterrupt: On Ctrl-C, once the run has stopped.
        """
        if not isinstance(graph, TaskGraph):
            raise TypeError(f"expected a TaskGraph, not {type(graph).__name__}")
        tasks = graph.get_nodes()
        ports = [task for task in tasks if isinstance(task, Port)]
        options = self._run_options()
        start, aborts = time.perf_counter(), self._aborts
        failure, seconds = None, None
        for port in ports:
            port._begin()
        try:
            for task in tasks:
                if task._loan:
                    task._loan.check(task._native)
            waiters = len(ports) + sum(bool(task._handlers) for task in tasks)
            run = Run(graph._native, options, waiters)
            self._attend(run, tasks, ports, aborts)
            seconds = run.result()
        except Exception as error:
            failure = f"the run failed: {error}"
            raise
        finally:
            self._time = time.perf_counter() - start if seconds is None else seconds
            for port in ports:
                port._end(failure, is_complete=seconds is not None)
        if options.tracing and seconds is not None:
            write_whole(_trace_name(), run.native.trace())

    def abort(self) -> None:
        """Stop the run in progress, if there is one, from any thread. `run` returns normally."""
        self._aborts += 1
        for run in self._runs.copy():
            run.abort()

    def _property_names(self) -> list[str]:
        return ["time", *_FLAGS, *_OPTIONS]

    def _known(self, name: str) -> str:
        if (dashed := name.replace("_", "-")) not in self._property_names():
            known = ", ".join(dir(self.props))
            raise TypeError(f"a scheduler has no property `{name}`, only {known}")
        return dashed

    def _run_options(self) -> Options:
        return dataclasses.replace(
            self._options,
            is_fixed=isinstance(self, FixedScheduler) or not self._flags["expand"],
            tracing=self._flags["enable-tracing"],
            timestamps=self._flags["timestamps"],
        )

    def _attend(self, run: Run, tasks: list[Task], ports: list[Port], aborts: int) -> None:
        """Call the handlers of signals until the run is over."""
        try:
            self._runs.add(run)
            # An `abort` may have come while the run was being started.
            if self._aborts != aborts:
                run.abort()
            _running.add(threading.current_thread())
            for port in ports:
                port._abort = run.abort
            while not run.native.is_over():
                if event := run.native.next_event():
                    index, signal = event
                    tasks[index]._notify()
                    tasks[index]._emit(signal)
                    run.native.finish_event()
                else:
                    _check_served(ports)
        finally:
            run.stop()
            self._runs.discard(run)
            _running.discard(threading.current_thread())
            for port in ports:
                port._abort = None


class FixedScheduler(Scheduler):
    """A `Scheduler` that keeps each task on the device that `Task.set_proc_node` names."""


def _check_served(ports: list[Port]) -> None:
    """Keep a run that waits for a script which has ended from holding up the interpreter's exit."""
    if threading.main_thread().is_alive():
        return
    others = set(threading.enumerate()) - _running
    if any(thread.is_alive() and not thread.daemon for thread in others):
        return
    for port in ports:
        if port._is_deserted():
            raise _native.Error(f"the script ended while `{port.get_identifier()}` waited for it")


def _trace_name() -> str:
    stamp = time.strftime("%Y-%m-%dT%H:%M:%S+0000", time.gmtime())
    suffixes = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    names = (f"trace.{stamp}{suffix}.json" for suffix in suffixes)
    return next(name for name in names if not os.path.exists(name))
