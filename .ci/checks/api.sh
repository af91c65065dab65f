#!/bin/sh
# Compares the libraries' public API with the snapshots in api/. The command's snapshot is compared
# by an ignored test. With --update, rewrites them all.
set -eu
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-target}"
libraries=$(.ci/published | grep -vx taskloom-cli)
lister() {
  verb=$1
  shift
  cargo "$verb" --manifest-path .ci/api/Cargo.toml "$@"
}

list() {
  RUSTDOC="$PWD/.ci/api/rustdoc" RUSTDOCFLAGS="-Z unstable-options --output-format json" \
    cargo doc --workspace --lib --no-deps
  lister run --locked -- "$CARGO_TARGET_DIR/doc" "$1" $libraries
  # The C headers without their comments.
  cat crates/taskloom-c/include/*.h | cc -fpreprocessed -dD -E -P -w - | sed 's/ *$//' >"$1/c.txt"
}

if [ "${1-}" = --update ]; then
  list api
  TASKLOOM_UPDATE_API=1 cargo test --bin taskloom -- --ignored surface::
  git diff --stat -- api
  exit
fi

lister fmt --check
lister test --locked
now=$(mktemp -d)
trap 'rm -rf "$now"' EXIT
list "$now"
if ! diff --unified=0 --new-file --exclude=command.txt api "$now"; then
  echo "The public API differs from api/. Lines may be added (+), but not removed or changed (-)."
  echo "Record additions with \`sh .ci/checks/api.sh --update\`."
  exit 1
fi
