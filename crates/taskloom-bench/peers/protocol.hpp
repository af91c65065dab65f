// A peer's side of the line protocol in src/harness/peer.rs, and the task bodies of
// src/graphs/words.rs and src/workloads/pipeline.rs. Nothing here depends on a runtime.

#pragma once

#include <chrono>
#include <cstdint>
#include <ctime>
#include <iostream>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

namespace peer {

struct Setup {
  std::string kind;
  std::map<std::string, uint64_t> values;
  std::vector<std::pair<uint32_t, uint32_t>> edges;

  uint64_t operator[](const std::string& key) const {
    auto value = values.find(key);
    if (value == values.end()) throw std::runtime_error("the setup lacks " + key);
    return value->second;
  }
};

struct Sample {
  uint64_t nanoseconds;
  uint64_t checksum;
};

inline Setup read_setup() {
  std::ios::sync_with_stdio(false);
  Setup setup;
  std::string line, word;
  std::getline(std::cin, line);
  std::istringstream words(line);
  if (!(words >> word >> setup.kind) || word != "setup") {
    throw std::runtime_error("expected a setup line");
  }
  while (words >> word) {
    size_t equals = word.find('=');
    setup.values[word.substr(0, equals)] = std::stoull(word.substr(equals + 1));
  }
  setup.edges.resize(setup["edges"]);
  for (auto& [from, to] : setup.edges) std::cin >> from >> to;
  if (!std::cin) throw std::runtime_error("the list of edges is incomplete");
  return setup;
}

inline void decline() { std::cout << "unsupported" << std::endl; }

// For a runtime whose idle threads spin for long: answers wait until they have stopped.
inline std::chrono::milliseconds spin_time{0};

// Answers requests with `take_sample(repeats)` until the input ends.
template <class Sampler>
void serve(Sampler take_sample) {
  std::cout << "ready" << std::endl;
  std::string verb;
  uint64_t repeats;
  while (std::cin >> verb >> repeats && verb == "sample") {
    Sample sample = take_sample(repeats);
    std::this_thread::sleep_for(spin_time);
    std::cout << sample.nanoseconds << ' ' << sample.checksum << std::endl;
  }
}

// The wall-clock nanoseconds that `repeats` calls of `work` take.
template <class Work>
uint64_t wall_time(uint64_t repeats, Work work) {
  auto start = std::chrono::steady_clock::now();
  for (uint64_t repeat = 0; repeat < repeats; ++repeat) work();
  return std::chrono::nanoseconds(std::chrono::steady_clock::now() - start).count();
}

// Answers requests by repeating `work`. The checksum is the sum of its results.
template <class Work>
void serve_sums(Work work) {
  serve([&](uint64_t repeats) {
    uint64_t sum = 0;
    uint64_t nanoseconds = wall_time(repeats, [&] { sum += work(); });
    return Sample{nanoseconds, sum};
  });
}

// The nanoseconds of CPU time that the whole process uses during `work`.
template <class Work>
uint64_t cpu_time(Work work) {
  std::clock_t start = std::clock();
  work();
  return (std::clock() - start) * (1e9 / CLOCKS_PER_SEC);
}

inline uint64_t stir(uint64_t x, uint64_t steps) {
  for (uint64_t step = 0; step < steps; ++step) x = (x ^ (x >> 29)) * 0x9e3779b97f4a7c15;
  return x;
}

// Zeroes the words for the next sample.
inline uint64_t take_checksum(std::vector<uint64_t>& words) {
  uint64_t sum = 0;
  for (size_t i = 0; i < words.size(); ++i) sum += (2 * i + 1) * std::exchange(words[i], 0);
  return sum;
}

// The state of a serial stage of a pipeline.
struct alignas(128) Stage {
  uint64_t state = 0;

  void absorb(uint64_t value) { state = 3 * state + value; }
};

// A word for each task of a graph.
class Words {
 public:
  explicit Words(const Setup& setup) : words_(setup["tasks"]), steps_(setup["steps"]) {}

  size_t size() const { return words_.size(); }

  // Calls `add_task` with the body of each task in turn.
  template <class AddTask>
  void for_each_body(AddTask add_task) {
    for (uint64_t& word : words_) {
      if (steps_ == 0) {
        add_task([word = &word] { ++*word; });
      } else {
        add_task([word = &word, steps = steps_] { *word = stir(*word, steps) + 1; });
      }
    }
  }

  // Times `repeats` calls of `work`, then takes the checksum.
  template <class Work>
  Sample sample(uint64_t repeats, Work work) {
    uint64_t nanoseconds = wall_time(repeats, work);
    return {nanoseconds, take_checksum()};
  }

  uint64_t take_checksum() { return peer::take_checksum(words_); }

 private:
  std::vector<uint64_t> words_;
  uint64_t steps_;
};

}  // namespace peer
