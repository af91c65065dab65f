#!/bin/sh
# One sample of a few workloads, to show that the benchmarks and their peers build and give right
# results. No time is asserted.
set -eu
for workload in rerun/multiplier latency/diamond algorithm/small pipeline/serial8; do
  cargo run --release -p taskloom-bench -- "$workload" --samples 1
done
