"""The short form."""

import functools
import importlib.resources
import operator
import os
import queue
import threading
import traceback
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import taskloom
from support import DEADLINE, counting
from taskloom import source, stage, tasks


def test_tasks_and_functions_compose(frames):
    result = frames | tasks.flip(direction="vertical") | np.sqrt | tasks.crop(x=1, width=3)
    assert_array_equal(result.to_array(), np.sqrt(frames)[:, ::-1, 1:4])
    assert repr(result) == "<Pipeline source(ndarray) | flip | sqrt | crop>"


def test_a_pipeline_is_reused_and_rerun(frames):
    step = tasks.transpose() | (lambda frame: frame + 1)
    twice = frames | step | step
    for _ in range(2):
        assert_array_equal(twice.to_array(), frames + 1 + 1)


def test_further_inputs(frames):
    darks, flat = np.stack([frames[0] * 0.1, frames[0] * 0.3]), frames[1] + 2
    corrected = frames | tasks.flat_field_correct(darks | tasks.average(), flat)
    dark = darks.mean(axis=0)
    assert_allclose(corrected.to_array(), (frames - dark) / (flat - dark), atol=1e-6)
    assert_array_equal((frames | stage(np.maximum, flat - 2)).to_array(), frames.clip(flat - 2))


def test_an_iterator_that_is_named_twice_is_read_once(frames):
    once = iter(frames)
    centred = once | tasks.subtract(once | tasks.average())
    assert_allclose(centred.using(workers=1).to_array(), frames - frames.mean(axis=0), atol=1e-6)


def test_a_long_pipeline_needs_no_deep_recursion(frames):
    flips = functools.reduce(operator.or_, [tasks.flip()] * 1200, source(frames[0]))
    assert_array_equal(flips.to_array()[0], frames[0])


def test_files_and_metadata(frames):
    (frames | tasks.write(filename=Path("out.tif"))).run()
    read = list(tasks.read(path="out.tif").with_metadata())
    assert_array_equal([frame for frame, _ in read], frames)
    assert [metadata["file"] for _, metadata in read] == ["out.tif"] * 5


def test_a_stage_sees_frames_in_order_and_the_callers_context():
    seen = []

    def note(frame):
        seen.append(int(frame[0]))
        return frame

    (np.arange(200).reshape(200, 1, 1)[:, 0].tolist() | tasks.flip() | note).run()
    assert seen == list(range(200))
    if np.__version__ >= "2":
        with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
            (source(np.zeros(2)) | np.reciprocal).run()


@pytest.mark.parametrize("kind", [ZeroDivisionError, SystemExit, KeyboardInterrupt])
def test_an_exception_in_a_stage_comes_back_with_its_traceback(kind):
    failure = kind("at frame 3")

    def faulty(frame):
        if frame[0, 0] == 3:
            raise failure
        return frame

    with pytest.raises(kind) as caught:
        (source(counting()) | faulty | tasks.write(filename="out.tif")).run()
    assert caught.value is failure
    assert traceback.extract_tb(caught.tb)[-1].line == "raise failure"
    assert os.listdir() == []


def test_a_feeder_that_fails_does_not_pass_for_one_that_ended(frames):
    def feeder():
        yield from frames
        raise OSError("the camera is gone")

    with pytest.raises(OSError, match="camera") as caught:
        (feeder() | tasks.write(filename="out.tif")).run()
    assert traceback.extract_tb(caught.tb)[-1].name == "feeder"
    assert os.listdir() == []


def test_a_stage_that_returns_nothing_is_named(frames):
    def forgetful(frame):
        frame += 1

    with pytest.raises(TypeError, match=r"`forgetful`.*not NoneType"):
        (source(frames) | forgetful).run()


def test_a_task_that_fails_is_named(frames):
    with pytest.raises(taskloom.Error, match="subtract: frames differ in size"):
        list(counting() | tasks.subtract(frames))


def test_a_tasks_warning_is_a_python_warning(frames):
    tifffile.imwrite("in.tif", frames[0])
    with pytest.warns(RuntimeWarning, match="read: convert=false") as caught:
        tasks.read(path="in.tif", convert=False).run()
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("mistake", "error", "message"),
    [
        (lambda: tasks.back_project, AttributeError, "did you mean `backproject`"),
        (lambda: tasks.crop(widht=3), TypeError, "did you mean `width`"),
        (lambda: tasks.crop(width=-3), ValueError, "an integer from"),
        (lambda: tasks.crop(np.ones(3)), TypeError, "0 positional arguments, not 1"),
        (lambda: tasks.subtract(), TypeError, "1 positional arguments, not 0"),
        (lambda: tasks.subtract(tasks.flip()), taskloom.Error, "nothing feeds `flip`"),
        (lambda: tasks.flip().run(), taskloom.Error, "nothing feeds `flip`"),
        (lambda: tasks.null() | tasks.flip(), taskloom.Error, "is a sink"),
        (lambda: tasks.flip() | tasks.read(), taskloom.Error, "takes no input"),
        (lambda: list([] | tasks.null()), taskloom.Error, "use `run"),
        (lambda: tasks.flip() | tasks.flip, TypeError, r"`tasks.flip\(\)`"),
        (lambda: tasks.flip() | 3, TypeError, "unsupported operand"),
        (lambda: "in.tif" | tasks.flip(), TypeError, "not str"),
        (lambda: source({"data": [1]}), TypeError, "not dict"),
        (lambda: np.asarray(source([])), TypeError, "to_array"),
        (lambda: tasks.flip().using(workers=0), ValueError, "from 1 to"),
        (lambda: tasks.flip().using(workers=1.5), TypeError, "an integer"),
    ],
)
def test_mistakes_raise_at_once(mistake, error, message):
    with pytest.raises(error, match=message):
        mistake()


@pytest.mark.parametrize("workers", [1, 3])
def test_a_consumer_that_stops_ends_the_run_and_its_threads(workers):
    before = set(threading.enumerate())
    feeder = counting()
    for frame in (feeder | tasks.flip() | np.negative).using(workers=workers):
        if frame[0, 0] == -10:
            break
    assert set(threading.enumerate()) <= before
    assert next(feeder)[0, 0] < 40


def test_a_consumer_that_pauses_holds_up_no_other_run():
    paused = [iter(source(counting()).using(workers=1)) for _ in range(4)]
    for number in range(5):
        assert [next(frames)[0, 0] for frames in paused] == [number] * 4


@pytest.mark.parametrize("workers", [1, 2])
def test_feeders_may_wait_for_the_result_of_their_last_frame(workers):
    left, right = queue.Queue(), queue.Queue()
    feeders = [iter(functools.partial(side.get, timeout=DEADLINE), None) for side in (left, right)]
    results = iter((feeders[0] | tasks.subtract(feeders[1]) | np.abs).using(workers=workers))
    for number in range(300):
        left.put([number])
        right.put([3 * number])
        assert next(results) == 2 * number
    left.put(None)
    right.put(None)
    assert list(results) == []


def test_a_feeder_that_never_returns_is_left_behind():
    gate = threading.Event()

    def stuck():
        yield [1]
        gate.wait()

    results = iter(source(stuck()).using(workers=1))
    assert next(results) == 1
    results.close()
    gate.set()


def test_a_stage_may_run_a_pipeline(frames):
    def nested(frame):
        return (frame | tasks.flip()).using(workers=1).to_array()[0]

    assert_array_equal((source(frames) | nested).using(workers=1).to_array(), frames[..., ::-1])


def test_the_package_describes_itself():
    assert "flat_field_correct" in dir(tasks)
    assert all(getattr(tasks, name).__doc__ for name in dir(tasks))
    assert "axis_pos:" in tasks.backproject.__doc__
    files = {file.name for file in importlib.resources.files(taskloom).iterdir()}
    assert {"py.typed", "_native.pyi"} <= files


@pytest.mark.parametrize("kind", [ValueError, np.linalg.LinAlgError])
def test_a_result_that_fails_to_convert_keeps_its_traceback(kind):
    class Lazy:
        def __array__(self, dtype=None, copy=None):
            raise kind("not computed")

    with pytest.raises(kind) as caught:
        (source([[1]]) | (lambda _: Lazy())).run()
    assert "in __array__" in "".join(traceback.format_exception(caught.value))


def test_the_options_of_a_further_input_are_kept(frames):
    other = source(frames).using(remotes=["tcp://127.0.0.1:1"], key="without-server-keys")
    with pytest.raises(taskloom.Error, match="give both"):
        (frames | tasks.subtract(other)).run()


def test_a_run_that_fails_or_is_dropped_as_it_starts_ends():
    def broken():
        yield 1 / 0

    for _ in range(50):
        with pytest.raises(ZeroDivisionError):
            (tasks.dummy_data(number=2**32 - 1) | tasks.subtract(broken()) | np.abs).run()
        assert next(iter(counting() | tasks.flip() | np.abs))[0, 0] == 0
