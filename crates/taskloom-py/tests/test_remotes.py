"""Runs on real daemons, on loopback."""

import functools
import os
import queue
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import taskloom
from support import DEADLINE, chain, counting, drain, task
from taskloom import tasks
from taskloom import ufo as Ufo


def test_arrays_and_functions_stay_and_processors_go(serve, frames):
    pipeline = (
        frames
        | tasks.flat_field_correct(frames / 9 | tasks.average(), frames[0] + 2)
        | np.abs
        | tasks.fft()
    )
    remote = pipeline.using(remotes=[serve().address, serve().address])
    assert_array_equal(remote.to_array(), pipeline.to_array())
    with pytest.raises(taskloom.Error, match=r"tcp://127\.0\.0\.1:\d+: crop: "):
        (remote | tasks.crop(x=100)).run()


def test_a_scheduler_streams_and_gives_signals(serve):
    flip, output, heard = task("flip"), Ufo.OutputTask(), []
    flip.connect("processed", heard.append)
    ramp = task("calculate", expression="x")
    graph = chain(task("dummy-data", width=3, number=4), ramp, flip, output)
    Ufo.Scheduler(remotes=[serve().address]).run(graph)
    assert_array_equal(drain(output), [[[2, 1, 0]]] * 4)
    assert heard == [flip] * 4


def test_a_feeder_may_wait_for_a_remote_result(serve):
    inbox = queue.Queue()
    feeder = iter(functools.partial(inbox.get, timeout=DEADLINE), None)
    results = iter((feeder | tasks.flip()).using(remotes=[serve().address], workers=1))
    for number in range(30):
        inbox.put([[0, number]])
        assert next(results).tolist() == [[number, 0]]
    inbox.put(None)
    assert list(results) == []


def test_a_lost_daemons_frames_go_to_the_other(serve):
    first, second = serve(), serve()
    results = iter((counting() | tasks.flip()).using(remotes=[first.address, second.address]))
    assert next(results)[0, 0] == 0
    first.kill()
    first.wait()
    assert [next(results)[0, 0] for _ in range(50)] == list(range(1, 51))
    second.kill()
    with (
        pytest.warns(RuntimeWarning, match=r"tcp://127\.0\.0\.1"),
        pytest.raises(taskloom.Error, match=second.address),
    ):
        list(results)


def test_replicating_with_keys(serve, command, frames):
    for name in ("server", "client", "stranger"):
        subprocess.run([command, "keygen", name], check=True, capture_output=True)
    Path("root").mkdir()
    tifffile.imwrite("root/in.tif", frames)
    flags = "--root", "root", "--key", "server.key", "--allow", "client.pub"
    remotes = [serve(*flags).address for _ in range(2)]
    options = {"remotes": remotes, "mode": "replicate", "server_keys": [Path("server.pub")]}

    pipeline = tasks.read(path="in.tif") | tasks.flip() | tasks.write(filename="a/%i.tif")
    pipeline.using(key="client.key", **options).run()
    graph = chain(task("read", path="in.tif"), task("flip"), task("write", filename="b/%i.tif"))
    Ufo.Scheduler(key="client.key", **options).run(graph)
    for folder in ("root/a", "root/b"):
        assert len(os.listdir(folder)) == 5
        written = [tifffile.imread(f"{folder}/{number}.tif") for number in range(5)]
        assert_array_equal(written, frames[..., ::-1])

    for key, message in [("stranger.key", "key"), ("none.key", "none.key"), (None, "or neither")]:
        with pytest.raises(taskloom.Error, match=message):
            pipeline.using(key=key, **options).run()
    with pytest.raises(taskloom.Error, match=r"input-task|output-task"):
        (frames | tasks.flip()).using(key="client.key", **options).run()


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"remotes": "tcp://127.0.0.1:5555"}, TypeError),
        ({"remotes": [5555]}, TypeError),
        ({"mode": "scatter"}, ValueError),
        ({"key": b"secret"}, TypeError),
        ({"server_keys": "server.pub"}, TypeError),
    ],
)
def test_wrong_options_raise_at_once(options, error):
    for make in (Ufo.Scheduler, tasks.flip().using):
        with pytest.raises(error, match=next(iter(options))):
            make(**options)
