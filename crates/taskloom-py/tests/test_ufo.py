"""Tasks, graphs and schedulers as UFO's scripts use them."""

import json
import os
import subprocess
import threading
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from support import DEADLINE, chain, drain, in_background, task
from taskloom import ufo as Ufo

ENDLESS = 2**32 - 1


def test_properties_in_every_spelling():
    backproject = task("backproject", axis_pos=np.float32(1.5))
    assert backproject.props.axis_pos == 1.5
    backproject.props.axis_pos = 2
    assert backproject.get_property("axis-pos") == 2.0
    backproject.set_property("mode", "nearest")
    assert backproject.get_properties("axis_pos", "mode") == (2.0, "nearest")
    assert getattr(backproject.props, "axis-pos") == 2.0
    assert {"axis_pos", "num_processed"} <= set(dir(backproject.props))
    assert task("crop", width=np.int64(3)).props.width == 3
    assert task("read", path=Path("a b")).props.path == "a b"
    assert task("null", finish=np.True_).props.finish is True
    for distances in ([0.5], (0.5,), np.array([0.5])):
        assert task("retrieve-phase", distance=distances).props.distance == 0.5


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("axis_position", 1, TypeError, "did you mean `axis-pos`"),
        ("axis_pos", "left", ValueError, "must be a number"),
        ("axis_pos", float("nan"), ValueError, "must be a number"),
        ("axis_pos", 1j, TypeError, "cannot be 1j"),
        ("axis_pos", {}, TypeError, "cannot be"),
        ("roi_x", 1.5, ValueError, "an integer"),
        ("roi_x", True, ValueError, "an integer"),
        ("roi_x", 10**60, ValueError, "an integer"),
        ("roi_x", [1], ValueError, "not the list"),
        ("roi_x", None, ValueError, "an integer"),
        ("mode", "neerest", ValueError, "did you mean `nearest`"),
        ("num_processed", 1, TypeError, "read-only"),
    ],
)
def test_wrong_properties_raise_at_once(name, value, error, message):
    with pytest.raises(error, match=message):
        task("backproject").set_property(name, value)


@pytest.mark.parametrize("owner", [task("crop"), Ufo.Scheduler()])
def test_a_wrong_name_is_no_attribute_of_props(owner):
    assert not hasattr(owner.props, "colour")
    with pytest.raises(AttributeError, match="no property `colour`"):
        owner.props.colour = 1


def test_tasks_describe_themselves():
    manager = Ufo.PluginManager()
    for name in manager.get_all_task_names():
        node = manager.get_task(name)
        assert node.get_plugin_name() == name
        for spec in node.list_properties():
            assert spec.blurb
            assert node.get_property(spec.name) == spec.default_value
    assert task("write").get_mode() == Ufo.TaskMode.SINK | Ufo.TaskMode.CPU
    assert task("average").get_mode() & Ufo.TaskMode.TYPE_MASK == Ufo.TaskMode.REDUCTOR
    assert task("flat-field-correct").get_num_inputs() == 3
    assert task("backproject").uses_gpu()
    with pytest.raises(Ufo.Error, match="did you mean `read`"):
        manager.get_task("raed")
    with pytest.raises(Ufo.Error, match="no package `ir`"):
        manager.get_task_from_package("ir", "sart")


@pytest.mark.parametrize("scheduler", [Ufo.Scheduler, Ufo.FixedScheduler])
def test_a_copy_task_feeds_two_branches(scheduler, frames):
    tifffile.imwrite("in.tif", frames)
    copy, flip, subtract = Ufo.CopyTask(), task("flip"), task("subtract")
    write = task("write", filename="out.tif")
    graph = chain(task("read", path="in.tif"), copy, subtract, write)
    graph.connect_nodes(copy, flip)
    graph.connect_nodes_full(flip, subtract, 1)
    scheduler = scheduler()
    for _ in range(2):
        scheduler.run(graph)
        assert_array_equal(tifffile.imread("out.tif"), frames - frames[..., ::-1])
        assert write.props.num_processed == 5
    assert scheduler.props.time > 0


def test_wrong_graphs_are_refused():
    read, flip = task("read"), task("flip")
    graph = chain(read, flip)
    with pytest.raises(Ufo.Error, match="connected twice"):
        graph.connect_nodes(task("read"), flip)
    for port in (-1, 1, 2**70):
        with pytest.raises(Ufo.Error, match=f"input {port}"):
            graph.connect_nodes_full(read, flip, port)
    with pytest.raises(TypeError, match="not str"):
        graph.connect_nodes(flip, "write")
    with pytest.raises(Ufo.Error, match="goes nowhere"):
        Ufo.Scheduler().run(graph)
    assert (graph.get_roots(), graph.get_leaves()) == ([read], [flip])
    graph.connect_nodes(flip, task("null"))
    assert graph.is_alright()
    assert (graph.get_num_nodes(), graph.get_num_edges()) == (3, 2)


def test_json_is_saved_loaded_and_run_by_the_command(command):
    source = task("dummy-data", width=3, height=2, init=4)
    name = 'o"u\\t é.tif'
    chain(source, task("write", filename=name)).save_to_json("graph.json")
    subprocess.run([command, "runjson", "--quieter", "graph.json"], check=True)
    assert_array_equal(tifffile.imread(name), np.full((2, 3), 4))

    Path("graph.json").write_bytes(b"\xef\xbb\xbf" + Path("graph.json").read_bytes())
    loaded = Ufo.TaskGraph()
    loaded.read_from_file(Ufo.PluginManager(), "graph.json")
    assert json.loads(loaded.get_json_data()) == json.loads(Path("graph.json").read_bytes())
    loaded.get_roots()[0].props.init = 7
    Ufo.Scheduler().run(loaded)
    assert_array_equal(tifffile.imread(name), np.full((2, 3), 7))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        (b'{"nodes": [', "line 1"),
        ("{}".encode("utf-16"), "not UTF-8"),
        (b'{"nodes": [{"plugin": "raed", "name": "a"}], "edges": []}', r"nodes\[0\]"),
        (b" " * (17 << 20), "16 MiB"),
    ],
    ids=["missing", "cut", "utf-16", "unknown", "huge"],
)
def test_bad_json_names_the_file_and_the_cause(content, message):
    if content is not None:
        Path("graph.json").write_bytes(content)
    with pytest.raises(Ufo.Error, match=f"graph.json: .*{message}"):
        Ufo.TaskGraph().read_from_file(Ufo.PluginManager(), "graph.json")


def test_tracing_and_timestamps():
    output = Ufo.OutputTask()
    graph = chain(task("dummy-data", number=3), task("flip"), output)
    scheduler = Ufo.Scheduler(timestamps=True)
    scheduler.props.enable_tracing = True
    scheduler.run(graph)
    assert output.get_output_buffer().get_metadata("ts") > 1e15
    scheduler.run(graph)
    assert len(os.listdir()) == 2
    for path in Path().glob("trace.*.json"):
        events = json.loads(path.read_text())["traceEvents"]
        assert sum((e["name"], e["cat"]) == ("flip", "process") for e in events) == 3


def test_other_threads_run_meanwhile_and_can_abort():
    null, scheduler = task("null"), Ufo.Scheduler()
    source = task("dummy-data", number=ENDLESS)
    running = in_background(scheduler.run, chain(source, null))
    while null.props.num_processed < 10:
        assert not running.done()
    scheduler.abort()
    assert running.result(DEADLINE) is None

    source.props.number = 2
    scheduler.run(chain(source, null))
    assert null.props.num_processed == 2


def test_signals_come_in_order_on_the_thread_that_runs():
    source, average, output = task("dummy-data", number=2), task("average"), Ufo.OutputTask()
    heard = []

    def note(node, signal):
        assert threading.current_thread() is threading.main_thread()
        heard.append((node, signal))

    for node in (average, output):
        node.connect("generated", note, "generated")
        node.connect("processed", note, "processed")
    source.disconnect(source.connect("generated", note, "never"))
    output.connect("processed", lambda node: heard.append(node.get_output_buffer().get_size()))
    Ufo.Scheduler(workers=1).run(chain(source, average, output))
    twice = [(average, "processed")] * 2
    assert heard == [*twice, (average, "generated"), (output, "processed"), 4]
    with pytest.raises(TypeError, match="no signal `done`"):
        source.connect("done", print)


def test_a_handler_can_abort_or_raise():
    source, scheduler = task("dummy-data", number=ENDLESS), Ufo.Scheduler()
    write = task("write", filename="out.tif")
    handler = write.connect("processed", lambda _: scheduler.abort())
    scheduler.run(chain(source, write))
    assert write.props.num_processed == 1
    write.disconnect(handler)
    source.connect("generated", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        scheduler.run(chain(source, write))
    assert os.listdir() == []


def test_a_published_result_is_notified():
    feed, finder, centers = Ufo.InputTask(), task("center-of-rotation"), []
    finder.connect(
        "notify::center", lambda node, spec: centers.append(node.get_property(spec.name))
    )
    for axis in (30, 35):
        bumps = np.exp(-((np.arange(64) + 0.5 - [[axis - 6], [axis + 6]]) ** 2) / 8)
        feed.release_input_buffer(Ufo.numpy.fromarray(bumps))
    feed.stop()
    Ufo.Scheduler().run(chain(feed, finder, task("null")))
    assert centers == pytest.approx([30, 35], abs=0.01)


def test_tasks_are_mapped_to_device_nodes():
    scheduler, resources = Ufo.FixedScheduler(), Ufo.Resources()
    scheduler.set_resources(resources)
    assert scheduler.get_resources() is resources
    nodes = np.array(resources.get_gpu_nodes())
    assert len(nodes) > 0, "needs an OpenCL driver"
    node, info = nodes[0], Ufo.GpuNodeInfo
    assert node.get_index() == 0
    assert node.get_info(0) >= node.get_info(info.MAX_MEM_ALLOC_SIZE) > 0
    assert node.get_info(info.NAME)

    kernel, output = task("opencl", kernel="fix_nan_and_inf"), Ufo.OutputTask()
    kernel.set_proc_node(node)
    assert kernel.get_proc_node() == node
    graph = chain(task("dummy-data"), task("calculate", expression="log(-1.0)"), kernel, output)
    assert json.loads(graph.get_json_data())["nodes"][2]["device"] == 0
    scheduler.run(graph)
    assert drain(output) == [0]
