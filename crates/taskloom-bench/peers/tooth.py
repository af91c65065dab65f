"""Reconstructs the tooth in a folder from NumPy arrays, saves the slices, and prints the time."""

import sys
import time
from pathlib import Path

import tifffile

from taskloom import tasks

folder, output = map(Path, sys.argv[1:])
projections, darks, flats = (
    tifffile.imread(folder / f"{name}.tif") for name in ("projections", "darks", "flats")
)
pipeline = (
    projections
    | tasks.flat_field_correct(
        darks | tasks.average(), flats | tasks.average(), absorption_correct=True
    )
    | tasks.transpose_projections()
    | tasks.fft()
    | tasks.filter()
    | tasks.ifft(crop_width=640)
    | tasks.backproject(axis_pos=296)
)
start = time.perf_counter()
slices = pipeline.to_array()
print(f"Finished in {time.perf_counter() - start:.5f}s", file=sys.stderr)
slices.tofile(output)
