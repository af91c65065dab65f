"""Whole reconstructions, against the command's."""

import subprocess

import numpy as np
import tifffile
from numpy.testing import assert_array_equal

from support import chain, task
from taskloom import tasks
from taskloom import ufo as Ufo


def launch(command, line):
    subprocess.run([command, "launch", "--quieter", f"{line} ! write filename=cli.tif"], check=True)
    return tifffile.imread("cli.tif")


def test_four_slices_equal_the_file_output(command):
    # The projections of a disc of radius 12 around (8, 4), denser from slice to slice.
    angles = np.linspace(0, np.pi, 90, endpoint=False)[:, None]
    offsets = np.arange(64) + 0.5 - 32 - 8 * np.cos(angles) - 4 * np.sin(angles)
    chords = 2 * np.sqrt(np.maximum(12**2 - offsets**2, 0))
    sinograms = np.stack([density * chords for density in (1, 2, 3, 4)]).astype(np.float32)
    tifffile.imwrite("sinograms.tif", sinograms, photometric="minisblack")
    line = "fft size-x=256 ! filter ! ifft crop-width=64 ! backproject axis-pos=32"
    expected = launch(command, f"read path=sinograms.tif ! {line}")
    np.testing.assert_allclose(expected[:, 36, 40], [1, 2, 3, 4], rtol=0.02)

    slices = np.empty((4, 64, 64), np.float32)
    source, sink = task("memory-in", width=64, height=90, number=4), task("memory-out")
    source.props.pointer = sinograms.__array_interface__["data"][0]
    sink.props.pointer = slices.__array_interface__["data"][0]
    sink.props.max_size = slices.nbytes
    filtering = task("fft", size_x=256), task("filter"), task("ifft", crop_width=64)
    Ufo.Scheduler().run(chain(source, *filtering, task("backproject", axis_pos=32), sink))
    assert_array_equal(slices, expected)

    filtered = sinograms | tasks.fft(size_x=256) | tasks.filter() | tasks.ifft(crop_width=64)
    assert_array_equal((filtered | tasks.backproject(axis_pos=32)).to_array(), expected)


def test_the_tooth_equals_the_commands(command, tooth):
    paths = [tooth / f"{name}.tif" for name in ("projections", "darks", "flats")]
    expected = launch(
        command,
        "[read path='{}', read path='{}' ! average, read path='{}' ! average]"
        " ! flat-field-correct absorption-correct=true ! transpose-projections"
        " ! fft ! filter ! ifft crop-width=640 ! backproject axis-pos=296".format(*paths),
    )
    projections, darks, flats = map(tifffile.imread, paths)
    slices = (
        projections
        | tasks.flat_field_correct(
            darks | tasks.average(), flats | tasks.average(), absorption_correct=True
        )
        | tasks.transpose_projections()
        | tasks.fft()
        | tasks.filter()
        | tasks.ifft(crop_width=640)
        | tasks.backproject(axis_pos=296)
    ).to_array()
    assert slices.shape == (2, 640, 640)
    assert_array_equal(slices, expected)
