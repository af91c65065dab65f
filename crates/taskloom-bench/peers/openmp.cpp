// The workloads that suit OpenMP. Each kind is described under src/workloads/.

#include <omp.h>

#include <numeric>
#include <parallel/algorithm>

#include "algorithms.hpp"

namespace {

using peer::Items;
using peer::Setup;

struct Algorithms {
  template <class Body>
  void for_each(Items& items, Body body) {
    uint64_t* data = items.data();
#pragma omp parallel for simd schedule(static)
    for (size_t i = 0; i < items.size(); ++i) body(data[i]);
  }

  template <class Map>
  void transform(const Items& input, Items& output, Map map) {
    const uint64_t* from = input.data();
    uint64_t* to = output.data();
#pragma omp parallel for simd schedule(static)
    for (size_t i = 0; i < input.size(); ++i) to[i] = map(from[i]);
  }

  template <class Body>
  void for_each_row(size_t rows, Body body) {
#pragma omp parallel for schedule(dynamic)
    for (size_t row = 0; row < rows; ++row) body(row);
  }

  uint64_t sum(const Items& items) {
    uint64_t sum = 0;
#pragma omp parallel for schedule(static) reduction(+ : sum)
    for (size_t i = 0; i < items.size(); ++i) sum += items[i];
    return sum;
  }

  size_t find(const Items& items, uint64_t needle) {
    peer::Search search(items, needle);
#pragma omp parallel for schedule(monotonic : dynamic)
    for (size_t block = 0; block < search.blocks(); ++block) search.search(block);
    return search.first_match();
  }

  // Not the `scan` directive, for which GCC allocates a copy of the data. With one part more than
  // there are threads, the first part needs no sum beforehand and the last none at all.
  void scan(const Items& input, Items& output) {
    Items sums(omp_get_max_threads());
#pragma omp parallel
    {
      const size_t thread = omp_get_thread_num(), parts = omp_get_num_threads() + 1;
      auto start = [&](size_t part) { return input.begin() + input.size() * part / parts; };
      auto scan_part = [&](size_t part, uint64_t sum) {
        auto to = output.begin() + (start(part) - input.begin());
        std::for_each(start(part), start(part + 1), [&](uint64_t x) { *to++ = sum += x; });
        return sum;
      };
      sums[thread] = thread == 0 ? scan_part(0, 0) : std::reduce(start(thread), start(thread + 1));
#pragma omp barrier
      scan_part(thread + 1, std::reduce(sums.begin(), sums.begin() + thread + 1));
    }
  }

  // OpenMP has no sort; libstdc++ builds this one on it.
  template <class T>
  void sort(std::vector<T>& items) {
    __gnu_parallel::sort(items.begin(), items.end());
  }
};

void mixed_pipeline(const Setup& setup) {
  peer::serve_sums([tokens = setup["tokens"], steps = setup["steps"]] {
    peer::Stage last;
#pragma omp parallel for ordered schedule(dynamic)
    for (uint64_t token = 0; token < tokens; ++token) {
      uint64_t value = peer::stir(token, steps);
#pragma omp ordered
      last.absorb(value);
    }
    return last.state;
  });
}

}  // namespace

int main() {
  const Setup setup = peer::read_setup();
  omp_set_num_threads(setup["workers"]);
  peer::spin_time = std::chrono::milliseconds(10);
  if (setup.kind == "mixed_pipeline") {
    mixed_pipeline(setup);
  } else if (!peer::serve_algorithm(setup, Algorithms())) {
    peer::decline();
  }
}
