#!/bin/sh
# Builds the command from the packages alone, as a registry would serve them, and uses it.
# With --git, installs it from the last commit instead, and uses the library from there too.
set -eu
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$root/target}"
fail() {
  echo "$1" >&2
  exit 1
}

# The workspace's settings for dependencies, which are then reused, and no others.
cat >"$work/config.toml" <<'END'
[profile.dev]
debug = "line-tables-only"
incremental = false
package."*".debug = false
package.taskloom-higgs.opt-level = 0
package.taskloom-imaging.opt-level = 0
[patch.crates-io]
END
install() { cargo install --debug --config "$work/config.toml" --root "$work" "$@"; }

if [ "${1-}" = --git ]; then
  install --locked --git "file://$root" taskloom-cli
  cargo new --quiet "$work/user"
  cp crates/taskloom/examples/first_graph.rs "$work/user/src/main.rs"
  (cd "$work/user" && cargo add --git "file://$root" taskloom && cargo run)
else
  crates=$(.ci/published)
  cargo package --quiet --locked --allow-dirty --no-verify $(printf -- '-p %s ' $crates)
  version=$(cargo pkgid taskloom | sed 's/.*[#@]//')
  for crate in $crates; do
    archive="$CARGO_TARGET_DIR/package/$crate-$version.crate"
    [ "$(wc -c <"$archive")" -lt 1000000 ] || fail "$archive is larger than 1 MB"
    tar -xmzf "$archive" -C "$work"
    folder="$work/$crate-$version"
    for file in LICENSE-APACHE LICENSE-MIT README.md; do
      cmp "$file" "$folder/$file"
    done
    [ "$crate" = taskloom-cli ] || echo "$crate.path = '$folder'" >>"$work/config.toml"
  done
  # The patches change the lock file, which `cargo install` would then ignore.
  (cd "$work/taskloom-cli-$version" && cargo fetch --quiet --config "$work/config.toml")
  install --locked --path "$work/taskloom-cli-$version"
fi

cd "$work"
PATH="$work/bin:$PATH"
if ldd bin/taskloom | grep -Ei 'opencl|mpi|hdf5|zmq'; then
  fail "the default build links a library that a machine may lack"
fi

# With no OpenCL driver, streams run on the CPU, and what is left out says how to get it.
mkdir no-drivers
export OCL_ICD_VENDORS="$work/no-drivers"
unset OCL_ICD_FILENAMES
taskloom launch --quieter dummy-data width=8 height=8 ! blur ! write filename=a.tif
test -s a.tif
refuses() {
  words=$1
  shift
  if "$@" 2>message; then fail "\`$*\` succeeded"; fi
  grep -i -- "$words" message || fail "\`$*\` does not mention $words: $(cat message)"
}
refuses 'no OpenCL device' taskloom devices
refuses 'feature.*hdf5\|hdf5.*feature' taskloom launch dummy-data ! write filename=a.h5:/data
refuses 'feature.*zeromq' taskloom serve --listen tcp://127.0.0.1:0
refuses 'feature.*mpi' env OMPI_COMM_WORLD_SIZE=2 taskloom higgs run --out run

taskloom completions bash | bash -n
taskloom new-plugin amplify
cd amplify
if [ "${1-}" = --git ]; then
  cargo build
  TASKLOOM_PLUGIN_PATH="$CARGO_TARGET_DIR/debug" taskloom launch dummy-data ! amplify ! null
else
  grep -Fx "taskloom-stream = \"$version\"" Cargo.toml
fi
