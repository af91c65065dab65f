"""Arrays in and out of UFO's graphs: ports, buffers and pointers."""

import gc
import types
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from support import DEADLINE, chain, drain, in_background, task
from taskloom import tasks
from taskloom import ufo as Ufo


def address(array):
    return array.__array_interface__["data"][0]


def feed(port, frames):
    buffer = None
    for frame in frames:
        buffer = Ufo.numpy.empty_like(frame) if buffer is None else port.get_input_buffer()
        Ufo.numpy.fromarray_inplace(buffer, frame)
        port.release_input_buffer(buffer)
    port.stop()


def test_buffers(frames):
    buffer = Ufo.numpy.fromarray(frames[0])
    Ufo.numpy.asarray(buffer)[0, 0] = -1
    assert Ufo.numpy.asarray(buffer)[0, 0] == -1 != frames[0, 0, 0]
    Ufo.numpy.fromarray_inplace(buffer, [1 + 2j])
    assert Ufo.numpy.asarray(buffer).tolist() == [1, 2]
    assert buffer.get_size() == 8
    buffer = Ufo.numpy.empty_like(frames[0])
    buffer.set_host_array(address(frames[4]), False)
    assert np.shares_memory(Ufo.numpy.asarray(buffer), frames[4])
    with pytest.raises(ValueError, match="needs 192 bytes, not 188"):
        buffer.set_host_array(address(frames[4]) + 4, False)
    with pytest.raises(TypeError, match="not NoneType"):
        Ufo.numpy.asarray(None)


@pytest.mark.parametrize("workers", [1, 2])
def test_threads_feed_and_collect_run_after_run(frames, workers):
    source, output = Ufo.InputTask(), Ufo.OutputTask()
    graph = chain(source, task("flip"), output)
    for _ in range(3):
        collected = in_background(drain, output)
        in_background(feed, source, frames)
        Ufo.Scheduler(workers=workers).run(graph)
        assert_array_equal(collected.result(DEADLINE), frames[..., ::-1])


def test_one_thread_feeds_runs_and_collects_in_turn(frames):
    source, output = Ufo.InputTask(), Ufo.OutputTask.new(2)
    feed(source, frames)
    Ufo.Scheduler(workers=1).run(chain(source, output))
    assert_array_equal(drain(output), frames)


def test_two_inputs_in_lock_step_with_one_worker():
    left, right, output = Ufo.InputTask(), Ufo.InputTask(), Ufo.OutputTask()
    subtract = task("subtract")
    graph = chain(left, subtract, output)
    graph.connect_nodes_full(right, subtract, 1)
    # Frames that are ready at once make the engine take an input's steps for quick.
    for port, count in ((left, 50), (right, 200)):
        for number in range(count):
            port.release_input_buffer(Ufo.numpy.fromarray([number]))
    running = in_background(Ufo.Scheduler(workers=1).run, graph)
    for number in range(300):
        for port, count in ((left, 50), (right, 200)):
            if number >= count:
                port.release_input_buffer(Ufo.numpy.fromarray([number]))
        buffer = output.get_output_buffer()
        assert Ufo.numpy.asarray(buffer) == 0
        output.release_output_buffer(buffer)
    left.stop()
    right.stop()
    running.result(DEADLINE)


def test_a_failed_run_releases_feeder_and_consumer_and_can_be_retried(frames):
    source, crop, output = Ufo.InputTask(), task("crop", x=100), Ufo.OutputTask()
    graph = chain(source, crop, output)
    collected = in_background(drain, output)
    fed = in_background(feed, source, iter(lambda: [[1]], None))
    with pytest.raises(Ufo.Error, match=r"^crop: "):
        Ufo.Scheduler().run(graph)
    for future in (collected, fed):
        with pytest.raises(Ufo.Error, match="the run failed: crop: "):
            future.result(DEADLINE)

    source.stop()
    crop.props.x = 1
    feed(source, frames)
    Ufo.Scheduler().run(graph)
    assert_array_equal(drain(output), frames[..., 1:])


def test_a_run_waits_for_a_consumer_that_is_far_behind_until_it_is_aborted():
    output, scheduler = Ufo.OutputTask(), Ufo.Scheduler(workers=1)
    graph = chain(task("dummy-data", width=1024, height=1024), task("loop", number=999), output)
    running = in_background(scheduler.run, graph)
    while output.props.num_processed < 64:
        assert not running.done()
    scheduler.abort()
    running.result(DEADLINE)
    assert sum(1 for _ in iter(output.get_output_buffer, None)) == 64


def test_there_is_no_input_buffer_before_the_first():
    with pytest.raises(Ufo.Error, match="no buffer was released"):
        Ufo.InputTask().get_input_buffer()


@pytest.mark.parametrize("pointer", [address, lambda array: array])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_pointers(pointer, dtype):
    data, result = np.arange(45).reshape(3, 3, 5).astype(dtype), np.zeros((3, 3, 5), np.float32)
    data.flags.writeable = False
    source = task("memory-in", width=5, height=3, number=2, bitdepth=8 * data.itemsize)
    source.props.pointer = pointer(data[1:])
    sink = task("memory-out", pointer=pointer(result[1:]), max_size=result[1:].nbytes)
    assert source.props.pointer == address(data[1])
    Ufo.Scheduler().run(chain(source, task("flip"), sink))
    assert_array_equal(result[1:], data[1:, :, ::-1])
    assert not result[0].any()


def test_a_complex_array_by_pointer(frames):
    spectrum = np.fft.fft(frames[0]).astype(np.complex64)
    source = tasks.memory_in(
        pointer=address(spectrum), width=16, height=6, number=1, complex_layout=True
    )
    assert_allclose((source | tasks.ifft()).to_array(), frames[:1], atol=1e-6)


def test_an_array_is_found_wherever_it_is_held_and_kept_alive():
    holder = types.SimpleNamespace(batches=[{"data": (np.full(4, 7, np.float32),)}])
    source = task("memory-in", pointer=address(holder.batches[0]["data"][0]), width=4, number=1)
    array = weakref.ref(holder.batches.pop()["data"][0])
    gc.collect()
    output = Ufo.OutputTask()
    Ufo.Scheduler().run(chain(source, output))
    assert_array_equal(drain(output), [[[7] * 4]])
    source.props.pointer = 0
    assert array() is None


def test_pointers_that_would_crash_or_mislead_are_refused(frames):
    doubles, frozen = np.ones(4), np.frombuffer(bytes(16), np.float32)
    for name, pointer, message in [
        ("memory-in", 64, "not an address within a NumPy array"),
        ("memory-in", address(doubles), "not float64"),
        ("memory-in", address(frames) + 1, "aligned"),
        ("memory-in", frames.T, "contiguous"),
        ("memory-out", np.ones(4, np.uint16), "not uint16"),
        ("memory-out", address(frozen), "read-only"),
        ("memory-out", address(frames) + 1, "aligned"),
    ]:
        with pytest.raises(ValueError, match=message):
            task(name, pointer=pointer)

    source = task("memory-in", pointer=address(frames), width=8, height=6, number=6)
    with pytest.raises(Ufo.Error, match="holds 5 frames"):
        Ufo.Scheduler().run(chain(source, task("null")))
    sink = task("memory-out", pointer=address(frames[4]), max_size=1 << 30)
    with pytest.raises(Ufo.Error, match="more than the 48 values"):
        Ufo.Scheduler().run(chain(task("dummy-data", width=49), sink))


@pytest.mark.parametrize("name", ["memory-in", "memory-out"])
def test_an_array_is_not_resized_while_a_task_points_at_it(name):
    data = np.ones(4, np.float32)
    node = task(name, pointer=address(data))
    with pytest.raises(ValueError, match="cannot resize"):
        data.resize(1 << 20, refcheck=False)
    node.props.pointer = 0
    data.resize(1 << 20, refcheck=False)


@pytest.mark.parametrize("pointer", [address, lambda array: array])
def test_a_bitdepth_that_would_misread_the_array_is_refused(pointer):
    counts = np.ones(4, np.uint16)
    properties = {"pointer": pointer(counts), "number": 1}
    with pytest.raises(Ufo.Error, match="uint16 needs bitdepth=16, not 32"):
        tasks.memory_in(**properties).run()
    with pytest.raises(Ufo.Error, match="uint16 needs bitdepth=16, not 8"):
        Ufo.Scheduler().run(chain(task("memory-in", **properties, bitdepth=8), task("null")))


def test_an_address_may_be_that_of_any_view():
    raw = np.full(4, 1, np.uint8)
    counts = raw.view(np.uint16)
    for depth, value in ((8, 1), (16, 257)):
        assert (
            tasks.memory_in(pointer=address(counts), number=1, bitdepth=depth).to_array() == value
        )


def test_a_run_drops_the_end_of_the_last_if_nobody_took_it():
    output = Ufo.OutputTask()
    graph = chain(task("dummy-data", number=2), output)
    for _ in range(2):
        Ufo.Scheduler().run(graph)
    assert len(drain(output)) == 4
