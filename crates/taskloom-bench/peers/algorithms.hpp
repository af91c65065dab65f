// The data, kernels and checksums of src/workloads/algorithm/. `serve_algorithm` leaves only the
// parallel loops to a runtime.

#pragma once

#include <algorithm>
#include <atomic>

#include "protocol.hpp"

namespace peer {

using Items = std::vector<uint64_t>;

inline uint64_t item(uint64_t index) { return stir(index + 1, 3); }

inline Items items(size_t count) {
  Items items(count);
  for (size_t i = 0; i < count; ++i) items[i] = item(i);
  return items;
}

// A search in blocks, which threads should take in ascending order.
class Search {
 public:
  Search(const Items& items, uint64_t needle) : items_(items), needle_(needle) {}

  size_t blocks() const { return (items_.size() + block_size - 1) / block_size; }
  size_t first_match() const { return first_match_; }

  // Returns whether later blocks are still worth searching.
  bool search(size_t block) {
    size_t start = block * block_size, best = first_match_;
    if (start >= best) return false;
    auto end = items_.begin() + std::min(start + block_size, items_.size());
    auto match = std::find(items_.begin() + start, end, needle_);
    if (match == end) return true;
    size_t index = match - items_.begin();
    while (index < best && !first_match_.compare_exchange_weak(best, index)) {}
    return false;
  }

 private:
  static constexpr size_t block_size = 1 << 14;
  const Items& items_;
  const uint64_t needle_;
  std::atomic<size_t> first_match_{items_.size()};
};

constexpr size_t side = 384;

inline void mandelbrot_row(size_t row, uint64_t* counts) {
  for (size_t column = 0; column < side; ++column) {
    double re = column * (2.5 / side) - 2.0, im = row * (1.25 / side), x = 0, y = 0;
    uint64_t count = 0;
    for (; count < 256 && x * x + y * y <= 4.0; ++count) {
      double next_x = x * x - y * y + re;
      y = 2.0 * x * y + im;
      x = next_x;
    }
    counts[column] = count;
  }
}

inline void square_row(const double* matrix, size_t row, uint64_t* products) {
  double sums[side] = {};
  for (size_t k = 0; k < side; k += 8) {
    const double *a = matrix + row * side + k, *b = matrix + k * side;
    for (size_t j = 0; j < side; ++j) {
      const auto pair = [&](size_t n) { return a[n] * b[n * side + j] + a[n + 1] * b[(n + 1) * side + j]; };
      sums[j] += (pair(0) + pair(2)) + (pair(4) + pair(6));
    }
  }
  std::copy(sums, sums + side, products);
}

// The checksum is that of the output, plus the results of `work(input, output)`.
template <class Work>
void serve_loop(size_t inputs, size_t outputs, Work work) {
  const Items input = items(inputs);
  Items output(outputs);
  serve([&](uint64_t repeats) {
    uint64_t sum = 0;
    uint64_t nanoseconds = wall_time(repeats, [&] { sum += work(input, output); });
    return Sample{nanoseconds, sum + take_checksum(output)};
  });
}

inline uint64_t digest(uint64_t number) { return number; }

inline uint64_t digest(const std::string& text) {
  uint64_t hash = 0;
  for (unsigned char byte : text) hash = hash * 31 + byte;
  return hash;
}

template <class Runtime, class Make>
void serve_sort(Runtime& runtime, size_t count, Make make) {
  std::vector<decltype(make(0))> input;
  for (size_t i = 0; i < count; ++i) input.push_back(make(i));
  serve([&](uint64_t repeats) {
    Sample sample{0, 0};
    for (uint64_t repeat = 0; repeat < repeats; ++repeat) {
      auto copy = input;
      sample.nanoseconds += wall_time(1, [&] { runtime.sort(copy); });
      for (size_t i = 0; i < count; ++i) sample.checksum += (2 * i + 1) * digest(copy[i]);
    }
    return sample;
  });
}

// Returns false if the setup asks for something other than an algorithm.
template <class Runtime>
bool serve_algorithm(const Setup& setup, Runtime runtime) {
  if (!setup.values.count("items")) return false;
  const std::string& kind = setup.kind;
  const size_t count = setup["items"];
  auto serve_writes = [&](size_t inputs, auto work) {
    serve_loop(inputs, count, [&](const Items& input, Items& output) {
      work(input, output);
      return 0;
    });
  };
  auto serve_rows = [&](auto fill_row) {
    serve_writes(0, [&](const Items&, Items& output) {
      runtime.for_each_row(side, [&](size_t row) { fill_row(row, &output[row * side]); });
    });
  };

  if (kind == "for_each") {
    serve_writes(0, [&](const Items&, Items& output) {
      runtime.for_each(output, [](uint64_t& x) { ++x; });
    });
  } else if (kind == "transform") {
    serve_writes(count, [&](const Items& input, Items& output) {
      runtime.transform(input, output, [](uint64_t x) { return 3 * x + 1; });
    });
  } else if (kind == "scan") {
    serve_writes(count, [&](const Items& input, Items& output) { runtime.scan(input, output); });
  } else if (kind == "reduce") {
    serve_loop(count, 0, [&](const Items& input, Items&) { return runtime.sum(input); });
  } else if (kind == "find") {
    serve_loop(count, 0, [&, needle = item(setup["position"])](const Items& input, Items&) {
      return runtime.find(input, needle);
    });
  } else if (kind == "mandelbrot") {
    serve_rows([](size_t row, uint64_t* counts) { mandelbrot_row(row, counts); });
  } else if (kind == "matmul") {
    std::vector<double> matrix;
    for (uint64_t x : items(count)) matrix.push_back(x >> 56);
    serve_rows([&](size_t row, uint64_t* products) { square_row(matrix.data(), row, products); });
  } else if (kind == "sort_random") {
    serve_sort(runtime, count, item);
  } else if (kind == "sort_sorted") {
    serve_sort(runtime, count, [](uint64_t i) { return i; });
  } else if (kind == "sort_few") {
    serve_sort(runtime, count, [](uint64_t i) { return item(i) >> 60; });
  } else if (kind == "sort_strings") {
    serve_sort(runtime, count, [](uint64_t i) { return std::to_string(item(i)); });
  } else {
    return false;
  }
  return true;
}

}  // namespace peer
