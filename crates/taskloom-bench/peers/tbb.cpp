// The workloads on oneTBB. Each kind is described under src/workloads/.

#include <oneapi/tbb/flow_graph.h>
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_pipeline.h>
#include <oneapi/tbb/parallel_reduce.h>
#include <oneapi/tbb/parallel_scan.h>
#include <oneapi/tbb/parallel_sort.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

#include "algorithms.hpp"
#include "forkjoin.hpp"
#include "protocol.hpp"

namespace {

namespace flow = oneapi::tbb::flow;
using flow::continue_msg;
using peer::Items;
using peer::Sample;
using peer::Setup;
using peer::Words;

// Not the lightweight policy: that calls successors recursively, so it overflows the stack on deep
// graphs and never shares work.
using Node = flow::continue_node<continue_msg>;

std::vector<uint32_t> find_sources(const Setup& setup) {
  std::vector<bool> waits(setup["tasks"]);
  for (auto [from, to] : setup.edges) waits[to] = true;
  std::vector<uint32_t> sources;
  for (uint32_t task = 0; task < waits.size(); ++task) {
    if (!waits[task]) sources.push_back(task);
  }
  return sources;
}

class TaskGraph {
 public:
  TaskGraph(const Setup& setup, Words& words) {
    // One block for all the nodes, which must not move once they have edges.
    nodes_.reserve(words.size());
    words.for_each_body([&](auto body) {
      nodes_.emplace_back(graph_, [body](const continue_msg&) { body(); });
    });
    for (auto [from, to] : setup.edges) flow::make_edge(nodes_[from], nodes_[to]);
  }

  void run(const std::vector<uint32_t>& sources) {
    for (uint32_t source : sources) nodes_[source].try_put(continue_msg());
    graph_.wait_for_all();
  }

 private:
  flow::graph graph_;
  std::vector<Node> nodes_;
};

// A flow graph needs no condition task to take its general path, so `gated` changes nothing.
void rerun(const Setup& setup) {
  Words words(setup);
  auto sources = find_sources(setup);
  TaskGraph graph(setup, words);
  peer::serve([&](uint64_t repeats) { return words.sample(repeats, [&] { graph.run(sources); }); });
}

void build(const Setup& setup) {
  Words words(setup);
  auto sources = find_sources(setup);
  peer::serve([&](uint64_t repeats) {
    return words.sample(repeats, [&] { TaskGraph(setup, words).run(sources); });
  });
}

// The condition is a node with two outputs. It is lightweight, so an iteration costs one task.
void loop(const Setup& setup) {
  using Condition = flow::multifunction_node<continue_msg, std::tuple<continue_msg, continue_msg>,
                                             flow::lightweight>;
  const uint64_t iterations = setup["iterations"];
  uint64_t counter = 0, total = 0;

  flow::graph graph;
  Node start(graph, [&](const continue_msg&) { counter = 0; });
  flow::function_node<continue_msg> step(graph, flow::unlimited, [&](const continue_msg& message) {
    ++counter;
    return message;
  });
  Condition check(graph, flow::unlimited,
                  [&](const continue_msg& message, Condition::output_ports_type& ports) noexcept {
                    if (counter < iterations) {
                      std::get<0>(ports).try_put(message);
                    } else {
                      std::get<1>(ports).try_put(message);
                    }
                  });
  Node finish(graph, [&](const continue_msg&) { total += counter; });
  flow::make_edge(start, step);
  flow::make_edge(step, check);
  flow::make_edge(flow::output_port<0>(check), step);
  flow::make_edge(flow::output_port<1>(check), finish);

  peer::serve([&](uint64_t repeats) {
    uint64_t nanoseconds = peer::wall_time(repeats, [&] {
      start.try_put(continue_msg());
      graph.wait_for_all();
    });
    return Sample{nanoseconds, std::exchange(total, 0)};
  });
}

void idle(const Setup& setup) {
  Words words(setup);
  auto sources = find_sources(setup);
  TaskGraph busy(setup, words);
  auto sleep = [&] { std::this_thread::sleep_for(std::chrono::seconds(setup["seconds"])); };
  flow::graph graph;
  Node sleeping(graph, [&](const continue_msg&) { sleep(); });

  peer::serve([&](uint64_t repeats) {
    uint64_t nanoseconds = 0;
    for (uint64_t repeat = 0; repeat < repeats; ++repeat) {
      busy.run(sources);
      nanoseconds += peer::cpu_time([&] {
        if (!setup["in_task"]) return sleep();
        sleeping.try_put(continue_msg());
        graph.wait_for_all();
      });
    }
    return Sample{nanoseconds, words.take_checksum()};
  });
}

void fib(const Setup& setup) {
  peer::serve_sums([n = setup["n"]] { return peer::fib<tbb::task_group>(n); });
}

void skynet(const Setup& setup) {
  peer::serve_sums([leaves = setup["leaves"]] { return peer::skynet<tbb::task_group>(0, leaves); });
}

void nqueens(const Setup& setup) {
  peer::serve_sums([n = setup["n"]] { return peer::queens<tbb::task_group>((1 << n) - 1); });
}

// An application's thread has a deque of its own in oneTBB, so it spawns as a task would.
void spawn(const Setup& setup) {
  Words words(setup);
  tbb::task_group group;
  auto spawn_all = [&] { words.for_each_body([&](auto body) { group.run(body); }); };
  peer::serve([&, inside = setup["inside"]](uint64_t repeats) {
    return words.sample(repeats, [&] {
      inside ? group.run(spawn_all) : spawn_all();
      group.wait();
    });
  });
}

struct Algorithms {
  using Range = tbb::blocked_range<size_t>;

  // Spares a loop of cheap items from being split into crumbs.
  static Range cheap(const Items& items) { return Range(0, items.size(), 4096); }

  template <class Body>
  void for_each(Items& items, Body body) {
    tbb::parallel_for(cheap(items), [&](const Range& range) {
      std::for_each(items.data() + range.begin(), items.data() + range.end(), body);
    });
  }

  template <class Map>
  void transform(const Items& input, Items& output, Map map) {
    tbb::parallel_for(cheap(input), [&](const Range& range) {
      std::transform(input.data() + range.begin(), input.data() + range.end(),
                     output.data() + range.begin(), map);
    });
  }

  template <class Body>
  void for_each_row(size_t rows, Body body) {
    tbb::parallel_for(size_t{0}, rows, body);
  }

  static uint64_t add(const Items& items, const Range& range, uint64_t sum) {
    return std::accumulate(items.data() + range.begin(), items.data() + range.end(), sum);
  }

  uint64_t sum(const Items& items) {
    auto add_range = [&](const Range& range, uint64_t sum) { return add(items, range, sum); };
    return tbb::parallel_reduce(cheap(items), uint64_t{0}, add_range, std::plus<>());
  }

  // oneTBB has no search, and halving the range would start a thread far beyond the match.
  size_t find(const Items& items, uint64_t needle) {
    peer::Search search(items, needle);
    std::atomic<size_t> next_block{0};
    tbb::parallel_for(0, tbb::this_task_arena::max_concurrency(), [&](int) {
      while (search.search(next_block++)) {}
    });
    return search.first_match();
  }

  void scan(const Items& input, Items& output) {
    auto scan_range = [&](const Range& range, uint64_t sum, bool is_final) {
      if (!is_final) return add(input, range, sum);
      for (size_t i = range.begin(), end = range.end(); i < end; ++i) output[i] = sum += input[i];
      return sum;
    };
    tbb::parallel_scan(cheap(input), uint64_t{0}, scan_range, std::plus<>());
  }

  template <class T>
  void sort(std::vector<T>& items) {
    tbb::parallel_sort(items);
  }
};

constexpr auto in_order = tbb::filter_mode::serial_in_order;

// A first stage that counts to `tokens`, and shows each token to `body`.
template <class Body>
auto count_tokens(uint64_t& next, uint64_t tokens, Body body) {
  return tbb::make_filter<void, uint64_t>(in_order, [&next, tokens, body](tbb::flow_control& flow) {
    next == tokens ? flow.stop() : body(next);
    return next++;
  });
}

void serial_pipeline(const Setup& setup) {
  peer::serve_sums([tokens = setup["tokens"], lines = setup["lines"]] {
    peer::Stage stages[8];
    alignas(128) uint64_t next = 0;
    auto chain = count_tokens(next, tokens, [&](uint64_t token) { stages[0].absorb(token); });
    for (size_t i = 1; i < 7; ++i) {
      chain = chain & tbb::make_filter<uint64_t, uint64_t>(in_order, [&, i](uint64_t token) {
                stages[i].absorb(token);
                return token;
              });
    }
    auto last = [&](uint64_t token) { stages[7].absorb(token); };
    tbb::parallel_pipeline(lines, chain & tbb::make_filter<uint64_t, void>(in_order, last));
    uint64_t sum = 0;
    for (const peer::Stage& stage : stages) sum += stage.state;
    return sum;
  });
}

void mixed_pipeline(const Setup& setup) {
  peer::serve_sums([tokens = setup["tokens"], lines = setup["lines"], steps = setup["steps"]] {
    peer::Stage last;
    uint64_t next = 0;
    auto stir = [steps](uint64_t token) { return peer::stir(token, steps); };
    auto absorb = [&](uint64_t value) { last.absorb(value); };
    tbb::parallel_pipeline(
        lines, count_tokens(next, tokens, [](uint64_t) {}) &
                   tbb::make_filter<uint64_t, uint64_t>(tbb::filter_mode::parallel, stir) &
                   tbb::make_filter<uint64_t, void>(in_order, absorb));
    return last.state;
  });
}

const std::map<std::string, void (*)(const Setup&)> kinds = {
    {"rerun", rerun}, {"latency", rerun}, {"build", build}, {"loop", loop}, {"idle", idle},
    {"fib", fib}, {"skynet", skynet}, {"nqueens", nqueens}, {"spawn", spawn},
    {"serial_pipeline", serial_pipeline}, {"mixed_pipeline", mixed_pipeline},
};

}  // namespace

int main() {
  const Setup setup = peer::read_setup();
  // The calling thread is one of the workers, as it is in Taskloom.
  tbb::global_control limit(tbb::global_control::max_allowed_parallelism, setup["workers"]);
  tbb::task_arena arena(setup["workers"]);
  arena.execute([&] {
    if (auto kind = kinds.find(setup.kind); kind != kinds.end()) {
      kind->second(setup);
    } else if (!peer::serve_algorithm(setup, Algorithms())) {
      peer::decline();
    }
  });
}
