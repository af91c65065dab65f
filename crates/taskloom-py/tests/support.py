import itertools
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from taskloom import ufo as Ufo

ROOT = Path(__file__).resolve().parents[3]
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
# Seconds; only to catch a hang.
DEADLINE = 60


def task(name, **properties):
    made = Ufo.PluginManager().get_task(name)
    made.set_properties(**properties)
    return made


def chain(*nodes):
    graph = Ufo.TaskGraph()
    for producer, consumer in itertools.pairwise(nodes):
        graph.connect_nodes(producer, consumer)
    return graph


def drain(output):
    return [Ufo.numpy.asarray(buffer) for buffer in iter(output.get_output_buffer, None)]


def in_background(function, *arguments):
    pool = ThreadPoolExecutor(1)
    future = pool.submit(function, *arguments)
    pool.shutdown(wait=False)
    return future


def counting():
    return (np.full((2, 2), number) for number in itertools.count())


def start_script(body):
    """Start `body` in an interpreter of its own, with the usual imports."""
    prelude = """
        import linecache, os, signal, sys, threading, time
        import numpy as np
        import taskloom
        from taskloom import tasks, ufo as Ufo
        from support import *
        # A shell makes its background jobs ignore the signal.
        signal.signal(signal.SIGINT, signal.default_int_handler)
    """
    return subprocess.Popen(
        [
            sys.executable,
            "-u",
            "-Xfaulthandler",
            "-c",
            textwrap.dedent(prelude) + textwrap.dedent(body),
        ],
        env={**os.environ, "PYTHONPATH": str(Path(__file__).parent)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def finish(process, deadline=DEADLINE):
    """Return the exit code, the output and the errors, or fail with the stacks of a hung script."""
    try:
        output, errors = process.communicate(timeout=deadline)
    except subprocess.TimeoutExpired:
        # Its forks too, which hold the pipes open.
        os.killpg(process.pid, signal.SIGABRT)
        stacks = process.communicate(timeout=DEADLINE)[1]
        raise AssertionError(f"the script hung:\n{stacks}") from None
    finally:
        process.kill()
    return process.returncode, output, errors
