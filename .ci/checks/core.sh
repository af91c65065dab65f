#!/bin/sh
# The core's tests again with optimisation, whose timing takes other paths through the scheduler,
# and the examples.
set -eu
cargo test --release -p taskloom --tests
for example in circuit first_graph slots control_flow dynamic async_bridge cholesky service; do
  cargo run --release -p taskloom --example "$example"
done
# The build that counts cache-line traffic.
RUSTFLAGS="--cfg taskloom_traffic" CARGO_TARGET_DIR=target/traffic \
  cargo clippy -p taskloom --lib --profile test -- -D warnings
