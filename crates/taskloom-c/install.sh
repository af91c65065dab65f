#!/bin/sh
# Installs the C library, its headers and its pkg-config file. The result can be moved as a whole.
set -eu

if [ $# != 2 ] || [ -z "$2" ]; then
  echo "usage: $0 LIBRARY PREFIX, as in: $0 target/release/libtaskloom_c.so ~/.local" >&2
  exit 2
fi
if [ ! -f "$1" ]; then
  echo "error: there is no file $1; build it with: cargo build --release -p taskloom-c" >&2
  exit 1
fi
source=$(dirname -- "$0")
prefix=$2

# A running program keeps the old file, and none sees half of the new one.
put() {
  install -D -m "$1" -- "$2" "$prefix/$3.new"
  mv -f -- "$prefix/$3.new" "$prefix/$3"
  printf 'Installed %s\n' "$prefix/$3"
}

put 755 "$1" lib/libtaskloom.so.1
ln -sf -- libtaskloom.so.1 "$prefix/lib/libtaskloom.so"
put 644 "$source/include/taskloom.h" include/taskloom.h
put 644 "$source/include/taskloom_plugin.h" include/taskloom_plugin.h
put 644 "$source/taskloom.pc" lib/pkgconfig/taskloom.pc
