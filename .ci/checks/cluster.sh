#!/bin/sh
# Streams on real ranks and daemons, on loopback only.
set -eu
cargo test -p taskloom-cli --features mpi,zeromq --test cluster -- --include-ignored
