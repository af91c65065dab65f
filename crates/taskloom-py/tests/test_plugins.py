"""A plugin in Rust and one in C, in both forms."""

import shutil
import subprocess
import sysconfig

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import taskloom
from support import ROOT, TARGET, chain, drain, task
from taskloom import tasks
from taskloom import ufo as Ufo

SOURCES = ROOT / "crates" / "taskloom-test-plugin"
SUFFIX = ".dylib" if "macos" in sysconfig.get_platform() else ".so"


def compile_c(source, library, *flags):
    subprocess.run(["cc", "-shared", "-fPIC", *flags, SOURCES / source, "-o", library], check=True)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugins")
    shutil.copy(TARGET / "debug" / "deps" / f"libtaskloom_test_plugin{SUFFIX}", folder)
    compile_c("v1/plugin.c", folder / f"v1{SUFFIX}")
    return folder


@pytest.fixture
def on_path(folder, monkeypatch):
    monkeypatch.setenv("TASKLOOM_PLUGIN_PATH", str(folder))


@pytest.mark.usefixtures("on_path")
@pytest.mark.parametrize("name", ["gain", "c-gain"])
def test_a_plugin_works_like_a_standard_task(name, frames):
    gain = getattr(tasks, name.replace("-", "_"))
    assert_array_equal((frames | gain(factor=2)).to_array(), 2 * frames)
    assert "factor:" in gain.__doc__
    with pytest.raises(ValueError, match="must be a number"):
        gain(factor="much")

    output = Ufo.OutputTask()
    Ufo.Scheduler().run(chain(task("ramp", number=2), task(name, factor=3), output))
    assert_array_equal(drain(output), [[[0, 3]], [[6, 9]]])


@pytest.mark.usefixtures("on_path")
@pytest.mark.parametrize("act", ["fail", "panic"])
def test_a_plugins_failure_is_an_exception(act):
    with pytest.raises(taskloom.Error, match=r"^probe: "):
        (np.ones(2) | tasks.probe(act=act)).run()


def test_the_current_folder_is_not_searched(folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.delenv("TASKLOOM_PLUGIN_PATH", raising=False)
    assert "gain" not in Ufo.PluginManager().get_all_task_names()
    assert not hasattr(tasks, "gain")


def test_a_library_of_another_version_is_refused_by_name(tmp_path, monkeypatch):
    compile_c("mock.c", f"later{SUFFIX}", "-DSPOIL=plugin->version=2")
    monkeypatch.setenv("TASKLOOM_PLUGIN_PATH", str(tmp_path))
    with pytest.warns(RuntimeWarning, match=r"later\..*version 2"):
        manager = Ufo.PluginManager()
    assert "read" in manager.get_all_task_names()
