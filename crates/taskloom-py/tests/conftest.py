import faulthandler
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from support import DEADLINE, TARGET


def pytest_configure(config):
    # A failed test can leave a run or a thread behind, which the interpreter would wait for.
    config.add_cleanup(
        lambda: faulthandler.dump_traceback_later(DEADLINE, exit=True, file=sys.__stderr__)
    )


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frames():
    return np.random.default_rng(1).random((5, 6, 8), dtype=np.float32)


@pytest.fixture(scope="session")
def command():
    path = TARGET / "debug" / "taskloom"
    assert path.exists(), "run .ci/checks/python.sh, which builds the command"
    return path


@pytest.fixture
def serve(command):
    """Start a daemon on a free port of loopback, and return its process with its `address`."""
    daemons = []

    def start(*flags):
        line = [command, "serve", "--listen", "tcp://127.0.0.1:0", "--workers", "1", *flags]
        daemon = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        daemons.append(daemon)
        greeting = daemon.stdout.readline()
        assert greeting.startswith("Listening on "), greeting
        daemon.address = greeting.split()[-1]
        return daemon

    yield start
    for daemon in daemons:
        daemon.kill()
        daemon.communicate()


@pytest.fixture(scope="session")
def tooth():
    if "TASKLOOM_TEST_DATA" not in os.environ:
        pytest.skip("needs TASKLOOM_TEST_DATA")
    return Path(os.environ["TASKLOOM_TEST_DATA"]) / "tooth"
