#!/bin/sh
# The build with HDF5, and the dealing of frames to two devices.
set -eu
cargo clippy -p taskloom-cli -p taskloom-imaging --features hdf5 --all-targets -- -D warnings
cargo test -p taskloom-imaging --features hdf5 --test suite -- --include-ignored hdf5
POCL_DEVICES="pthread pthread" cargo test -p taskloom-stream --test suite -- --ignored
