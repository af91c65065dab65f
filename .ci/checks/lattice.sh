#!/bin/sh
# The build with MPI, and the lattice on real ranks.
set -eu
cargo clippy -p taskloom-cli --features mpi,zeromq --all-targets -- -D warnings
cargo test -p taskloom-cli --features mpi,zeromq --bin taskloom --test ranks --test lattice
