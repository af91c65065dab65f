"""The tasks through which a script feeds a graph and takes its results."""

import abc
import collections
import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

from .. import _native
from . import _buffer
from ._buffer import Buffer
from ._task import Task

# How many bytes may queue before the side that is ahead waits. It lets one thread feed a short
# stream, run it and collect it in turn.
_BUDGET = 256 << 20


class Port(Task):
    """A task with a queue that outlives runs, as a script's threads start in any order."""

    def __init__(self, make: Callable[[_native.Channel], _native.Task]) -> None:
        self._channel = _native.Channel(_BUDGET)
        super().__init__(make(self._channel))
        self._lock = threading.RLock()
        self._client = threading.main_thread()
        self._abort: Callable[[], None] | None = None
        # Why the latest run failed.
        self._failure: str | None = None

    @abc.abstractmethod
    def _begin(self) -> None:
        """Learn that a run is about to start."""

    @abc.abstractmethod
    def _end(self, failure: str | None, is_complete: bool) -> None:
        """Learn that the run is over."""

    def _is_deserted(self) -> bool:
        """Return whether the run waits for this port, and the thread that served it has ended."""
        return not self._client.is_alive() and self._channel.is_stalled()

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        self._client = threading.current_thread()
        try:
            yield
        except KeyboardInterrupt:
            if abort := self._abort:
                abort()
            raise


class InputTask(Port):
    """A generator of the buffers that a script releases to it, before or during a run."""

    def __init__(self) -> None:
        super().__init__(_native.source)
        # A script has no use for more than a few, and may never ask for any.
        self._spare: collections.deque[Buffer] = collections.deque(maxlen=8)
        self._latest: Buffer | None = None

    def release_input_buffer(self, buffer: Buffer) -> None:
        """Queue the buffer's values as they are now, without waiting.

        Raises:
            Error: If the run failed or was aborted, until `stop` is called or another run starts.
        """
        _buffer.check(buffer)
        frame = buffer._frame()
        with self._lock:
            self._check_running()
            self._client = threading.current_thread()
            self._channel.put(frame)
            self._spare.append(buffer)
            self._latest = buffer

    def get_input_buffer(self) -> Buffer:
        """Wait until the queue has room, and return a buffer that was released, to fill again.

        Raises:
            Error: If no buffer was ever released, or the run failed or was aborted.
        """
        with self._waiting():
            self._channel.wait_for_room()
        with self._lock:
            self._check_running()
            if self._spare:
                return self._spare.popleft()
            if (model := self._latest) is None:
                raise _native.Error(
                    "no buffer was released yet; make the first with `Ufo.numpy.fromarray`"
                )
            return _buffer.make(model._frame(), model._shape, model._is_complex, {})

    def stop(self) -> None:
        """End the stream after the buffers released so far. Later ones are for the next run."""
        with self._lock:
            if self._failure is None:
                self._channel.put(None)
            else:
                self._begin()

    def _check_running(self) -> None:
        if self._failure is not None:
            raise _native.Error(self._failure)

    def _begin(self) -> None:
        with self._lock:
            self._failure = None
            self._channel.reopen()

    def _end(self, failure: str | None, is_complete: bool) -> None:
        with self._lock:
            # A feeder that has called `stop` is done with this run, and need not hear of it.
            if not is_complete and not self._channel.abandon_stream():
                self._failure = failure or "the run was aborted"
                self._channel.close()


class OutputTask(Port):
    """A sink that keeps frames for a script to take, during or after a run."""

    def __init__(self, **properties: Any) -> None:
        super().__init__(_native.sink)
        self.set_properties(**properties)

    @classmethod
    def new(cls, n_dims: int) -> "OutputTask":
        """Return a new task. Frames keep their own dimensions, whatever `n_dims` is."""
        return cls(num_dims=n_dims)

    def get_output_buffer(self) -> Buffer | None:
        """Wait for the next frame. Return None, once, when a run has ended or was aborted.

        The next run drops a None that is still there, so take it before another thread starts one.

        Raises:
            Error: In place of that None, if the run failed.
        """
        with self._waiting():
            frames = self._channel.take()
        if frames:
            values, is_complex, metadata = frames[0]
            return _buffer.make(values, values.shape, is_complex, metadata)
        if self._failure is not None:
            raise _native.Error(self._failure)
        return None

    def release_output_buffer(self, buffer: Buffer) -> None:
        """Do nothing more than check the argument: every frame has a buffer of its own."""
        _buffer.check(buffer)

    def _begin(self) -> None:
        self._failure = None
        self._channel.join_streams()

    def _end(self, failure: str | None, is_complete: bool) -> None:
        self._failure = failure
        self._channel.put(None)
