#!/bin/sh
# The loom models. They replace the core's atomics, so they get a build of their own.
set -eu
export RUSTFLAGS="--cfg taskloom_loom" CARGO_TARGET_DIR=target/loom
cargo clippy -p taskloom --lib --profile test -- -D warnings
cargo test --release -p taskloom --lib models
