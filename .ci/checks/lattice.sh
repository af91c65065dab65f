#!/bin/sh
# The build with MPI, and the lattice on real ranks.
set -eu
cargo clippy -p taskloom-cli --features mpi --all-targets -- -D warnings
cargo test -p taskloom-cli --features mpi --bin taskloom --test ranks
