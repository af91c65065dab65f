"""A run in progress, and the threads of Python that serve it."""

import atexit
import contextlib
import contextvars
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence

from . import _native
from ._options import Options

# How long a run that is over waits for users' functions to return, in seconds.
_GRACE = 1.0


def warn(message: str) -> None:
    """Give a warning that points at the code which called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("taskloom."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


class Run:
    """A graph that is running. Whoever starts one must `stop` it."""

    def __init__(
        self,
        graph: _native.Graph,
        options: Options,
        waiters: int,
        channels: Sequence[_native.Channel] = (),
    ) -> None:
        self._channels = list(channels)
        self._threads: list[threading.Thread] = []
        self._failures: list[BaseException] = []
        self._process = os.getpid()
        self.native = _native.Run(graph, options, waiters, self._channels)
        _active.add(self)

    def serve(self, work: Callable[[], None]) -> None:
        """Do `work` on a thread. An exception stops the run, and `result` raises it."""

        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                self.abort(failure)

        # A daemon, as a user's function may never return. The context carries `np.errstate`.
        context = contextvars.copy_context()
        thread = threading.Thread(target=context.run, args=[guarded], name="taskloom", daemon=True)
        thread.start()
        self._threads.append(thread)

    def is_inherited(self) -> bool:
        """Return whether this is a fork's copy, which has none of the run's threads."""
        return os.getpid() != self._process

    def abort(self, failure: BaseException | None = None) -> None:
        """Ask the run to end, and `result` to raise `failure` unless the run is complete."""
        if failure is not None:
            self._failures.append(failure)
        if not self.is_inherited():
            self.native.abort()
            for channel in self._channels:
                channel.close()

    def stop(self) -> None:
        """End the run if it has not ended, and wait until it has removed its unfinished files."""
        if self.is_inherited():
            return
        self.abort()
        self.native.wait()
        _active.discard(self)
        deadline = time.monotonic() + _GRACE
        for thread in self._threads:
            # The collector can close an iterator on any thread.
            if thread is not threading.current_thread():
                thread.join(max(0.0, deadline - time.monotonic()))

    def result(self) -> float | None:
        """Return the time that the run took, or None if it was aborted, or raise its error."""
        for message in self.native.take_warnings():
            warn(message)
        # A task's error comes first: a failure in Python before it would have aborted the run.
        seconds = self.native.seconds()
        if seconds is None and self._failures:
            raise self._failures.pop(0)
        return seconds


_active: set[Run] = set()


@atexit.register
def _stop_all() -> None:
    runs = [run for run in _active.copy() if not run.is_inherited()]
    for run in runs:
        # It ends a thread without a word, and before that can take the run for complete.
        run.abort(SystemExit())
    for run in runs:
        run.native.wait()


def _stop_all_after_ctrl_c() -> None:
    # Only the main thread hears Ctrl-C, and the interpreter would wait for runs on the others.
    if isinstance(getattr(sys, "last_value", None), KeyboardInterrupt) and not hasattr(sys, "ps1"):
        _stop_all()


# Python has no public hook that comes before it waits for threads.
with contextlib.suppress(AttributeError, RuntimeError):
    threading._register_atexit(_stop_all_after_ctrl_c)  # type: ignore[attr-defined]
