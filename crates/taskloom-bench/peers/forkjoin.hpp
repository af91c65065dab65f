// The recursions of src/workloads/forkjoin.rs, for any `Group` with `run(task)` and `wait()`.
// One group takes all of a node's children but the last, which the node computes itself.

#pragma once

#include <numeric>

#include "protocol.hpp"

namespace peer {

template <class Group>
uint64_t fib(uint32_t n) {
  if (n < 2) return n;
  uint64_t a;
  Group group;
  group.run([&a, n] { a = fib<Group>(n - 2); });
  uint64_t b = fib<Group>(n - 1);
  group.wait();
  return a + b;
}

template <class Group>
uint64_t skynet(uint64_t first_leaf, uint32_t leaves) {
  if (leaves == 1) return first_leaf;
  uint64_t sums[10];
  auto child = [&](uint32_t i) {
    sums[i] = skynet<Group>(first_leaf + i * (leaves / 10), leaves / 10);
  };
  Group group;
  for (uint32_t i = 0; i < 9; ++i) group.run([&child, i] { child(i); });
  child(9);
  group.wait();
  return std::accumulate(sums, sums + 10, uint64_t{0});
}

template <class Group>
uint64_t queens(uint32_t free_columns, uint32_t from_left = 0, uint32_t from_right = 0) {
  uint32_t candidates = free_columns & ~(from_left | from_right);
  if (candidates == 0) return free_columns == 0;
  auto place = [&](uint32_t square) {
    return queens<Group>(free_columns ^ square, (from_left | square) << 1,
                         (from_right | square) >> 1);
  };
  auto is_last = [&] { return (candidates & (candidates - 1)) == 0; };
  if (is_last()) return place(candidates);

  uint64_t counts[32], *end = counts;
  Group group;
  for (; !is_last(); candidates &= candidates - 1) {
    group.run([&place, count = end++, square = candidates & -candidates] {
      *count = place(square);
    });
  }
  uint64_t last = place(candidates);
  group.wait();
  return std::accumulate(counts, end, last);
}

}  // namespace peer
