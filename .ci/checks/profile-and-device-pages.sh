#!/bin/sh
# Runs the shell snippets of the pages on profiling and on devices.
set -eu
cargo build -p taskloom-cli
root=$PWD
target=${CARGO_TARGET_DIR:-$root/target}
# Within the workspace, so that their `cargo` commands find it.
mkdir -p "$root/target/pages"
cd "$root/target/pages"
for page in profiling device; do
  sed -n '/^```sh$/,/^```$/{/^```/!p}' "$root/docs/$page.md" >"$page.sh"
  test -s "$page.sh"
  PATH=$target/debug:$PATH sh -eux "$page.sh"
done
test -s render.html
