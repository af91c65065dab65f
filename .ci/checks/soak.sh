#!/bin/sh
# A seeded slice of the soak, and then a shorter one and the tests of soundness under memcheck.
set -eu
cargo run --release -p taskloom-soak -- --graphs 30000 --seed 1

# Without fair scheduling, a spinning worker keeps valgrind's one lock from the others.
memcheck="valgrind --quiet --fair-sched=yes --error-exitcode=1"
runner() { echo "target.'cfg(unix)'.runner = '$memcheck $*'"; }
cargo run --release -p taskloom-soak \
  --config "$(runner --leak-check=full --show-leak-kinds=definite --errors-for-leak-kinds=definite)" \
  -- --graphs 1000 --seed 1 --patience 120
# Some of these leak on purpose.
cargo test --release -p taskloom --test suite --config "$(runner --leak-check=no)" -- soundness:: ownership::
