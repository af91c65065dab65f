import os
from pathlib import Path

import numpy as np
import pytest

from support import TARGET


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def frames():
    return np.random.default_rng(1).random((5, 6, 8), dtype=np.float32)


@pytest.fixture(scope="session")
def command():
    path = TARGET / "debug" / "taskloom"
    assert path.exists(), "build the command first: cargo build --bin taskloom"
    return path


@pytest.fixture(scope="session")
def tooth():
    if "TASKLOOM_TEST_DATA" not in os.environ:
        pytest.skip("needs TASKLOOM_TEST_DATA")
    return Path(os.environ["TASKLOOM_TEST_DATA"]) / "tooth"
