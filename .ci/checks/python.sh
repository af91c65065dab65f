#!/bin/sh
# Builds the wheel without optimisation, installs it in a clean environment, and tests that.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
python3 -m venv "$work/venv"
PATH="$work/venv/bin:$PATH"
pip install --quiet -r crates/taskloom-py/requirements-dev.txt

cargo clippy -p taskloom-py --features extension --locked -- -D warnings
# PyO3 changes the features of shared dependencies, so the tasks compile again: do that quickly.
maturin build --profile dev --config profile.dev.package.taskloom-imaging.opt-level=0 \
  --locked --compatibility linux --out "$work"
pip install --quiet --no-index "$work"/taskloom-*-abi3-*.whl

ruff check --no-cache
ruff format --no-cache --check
mypy --cache-dir "$work/mypy"
(cd "$work" && python -m mypy.stubtest taskloom._native)
# The tests need a plugin, and the command with its daemon. .ci/run has made these builds already.
cargo test --no-run --quiet
cargo test --no-run --quiet -p taskloom-cli --features mpi,zeromq --test cluster
pytest -p no:cacheprovider
