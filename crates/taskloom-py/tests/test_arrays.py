"""What becomes of arrays on their way in and out."""

import mmap
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from taskloom import source, tasks
from taskloom import ufo as Ufo

BASE = np.arange(-60, 60).reshape(4, 5, 6)


def unaligned(array):
    shifted = np.frombuffer(b"\0" + array.astype(np.float32).tobytes(), np.float32, offset=1)
    return shifted.reshape(array.shape)


@pytest.mark.parametrize(
    "dtype",
    [
        "?",
        "i1",
        "u1",
        "i2",
        "u2",
        "i4",
        "u4",
        "i8",
        "u8",
        "f2",
        "f4",
        "f8",
        "g",
        ">u2",
        ">f4",
        ">f8",
    ],
)
def test_every_real_type_keeps_its_values(dtype):
    data = BASE.astype(dtype)
    result = source(data).to_array()
    assert result.dtype == np.float32
    assert_array_equal(result, data.astype(np.float32))


@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        unaligned,
        lambda data: data.transpose(0, 2, 1),
        lambda data: data.transpose(1, 0, 2),
        lambda data: data[::-1, ::-2, ::-1],
        lambda data: data[:, 1:4, 2:3],
        lambda data: np.broadcast_to(data[0, 0], (3, 2, 6)),
    ],
)
def test_every_layout_keeps_its_values(view):
    data = view(BASE.astype(np.float32))
    assert_array_equal((data | tasks.transpose()).to_array(), data.transpose(0, 2, 1))
    assert_array_equal(Ufo.numpy.asarray(Ufo.numpy.fromarray(data)), data)


@pytest.mark.parametrize(
    ("data", "shapes"),
    [
        (np.ones(3), [(3,)]),
        (np.ones((2, 3)), [(2, 3)]),
        (np.ones((2, 1, 3)), [(1, 3)] * 2),
        (np.ones((2, 1, 4, 3)), [(1, 4, 3)] * 2),
        ([np.ones(2), [[1, 2, 3]], np.ones((1, 2, 3))], [(2,), (1, 3), (1, 2, 3)]),
        (np.ones((0, 2, 2)), []),
        ([], []),
    ],
)
def test_the_frames_of_an_input(data, shapes):
    if isinstance(data, np.ndarray):
        assert [frame.shape for frame in source(data.astype(np.float32))] == shapes
    assert [frame.shape for frame in source(data)] == shapes


def test_complex_frames_are_complex_arrays(frames):
    spectra = (frames | tasks.fft(dimensions=1)).to_array()
    assert spectra.dtype == np.complex64
    assert_allclose(spectra, np.fft.fft(frames), atol=1e-5)
    assert_allclose((spectra | tasks.ifft(dimensions=1)).to_array(), frames, atol=1e-5)
    back = np.fft.fft(frames.astype(np.float64)) | tasks.ifft(dimensions=1)
    assert_allclose(back.to_array(), frames, atol=1e-5)


@pytest.mark.parametrize(
    ("item", "error", "message"),
    [
        (None, TypeError, "not NoneType"),
        ("text", TypeError, "not str"),
        (np.array(["1"]), TypeError, "numbers"),
        (1.5, ValueError, "dimensions, not 0"),
        (np.ones((1, 1, 1, 1)), ValueError, "dimensions, not 4"),
        (np.ones((3, 0)), ValueError, "empty"),
        (np.broadcast_to(np.uint8(0), (1 << 20, 1 << 20)), ValueError, "limit"),
    ],
)
def test_what_is_no_frame_is_refused(item, error, message):
    with pytest.raises(error, match=message):
        source([item]).run()


def test_an_iterable_may_reuse_its_array():
    def refill():
        array = np.empty(3, np.float32)
        for number in range(20):
            array[:] = number
            yield array

    assert source(refill()).to_array()[:, 0].tolist() == list(range(20))


def test_a_stage_may_change_a_frame_that_others_share(frames):
    def clear(frame):
        frame[...] = 0
        return frame

    shared, original = source(frames), frames.copy()
    assert_array_equal((shared | tasks.subtract(shared | clear)).to_array(), original)
    assert_array_equal(frames, original)


def test_numpy_makes_no_copy_of_contiguous_floats():
    # The one copy is into the frame, whose memory is not traced.
    data = np.ones((2, 1024, 1024), np.float32)
    tracemalloc.start()
    try:
        for frames in (data, iter(data)):
            (frames | tasks.flip() | (lambda frame: frame)).run()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < data[0].nbytes / 4


def test_frames_that_differ_do_not_stack():
    with pytest.raises(ValueError, match="frame 1 is 3x1"):
        source([np.ones((2, 3)), np.ones((1, 3))]).to_array()
    with pytest.raises(ValueError, match="no frame"):
        source([]).to_array()


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_masked_values_are_refused(dtype):
    data = BASE.astype(dtype)
    masked = np.ma.masked_less(data, 0)
    for use in (
        source(masked).run,
        source(masked[0]).run,
        (source(data) | np.ma.log).run,
        lambda: Ufo.numpy.fromarray(masked),
        lambda: tasks.memory_in(pointer=masked.astype("f4")),
    ):
        with pytest.raises(ValueError, match="no mask"):
            use()
    assert_array_equal(source(np.ma.masked_less(data, -99)).to_array(), data)


def test_an_array_is_not_resized_under_a_run():
    data = np.ones((999, 2, 2), np.float32)
    results = iter(source(data))
    next(results)
    with pytest.raises(ValueError, match="cannot resize"):
        data.resize(1, refcheck=False)
    assert np.sum(list(results)) == 998 * 4
    data.resize(1, refcheck=False)


def test_a_mapping_is_not_closed_under_a_run():
    with mmap.mmap(-1, 999 * 16) as memory:
        results = iter(source(np.ndarray((999, 2, 2), np.float32, memory)))
        next(results)
        with pytest.raises(BufferError):
            memory.close()
        results.close()
