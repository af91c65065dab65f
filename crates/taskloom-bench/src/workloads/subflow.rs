//! Fibonacci numbers, with a subflow for every call.
//!
//! Peers get `setup subflow n=N`. The checksum is the sum of the results.

use anyhow::Result;
use taskloom::{BoxError, Executor, Graph, Subflow};

use super::forkjoin::fibonacci;
use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Setup, Workload};

pub(super) const WORKLOADS: &[Workload] = &[Workload {
    name: "subflow/fib",
    unit: "ns per subflow of fib(25)",
    run: measure,
}];

const N: u32 = 25;

/// Computes a Fibonacci number.
type Idiom = fn(&Executor, u32) -> Result<u64>;

pub(super) const IDIOMS: [(&str, Idiom); 2] =
    [("taskloom", continuing), ("taskloom-joined", joining)];

/// The unit is a subflow.
pub(super) fn goal(n: u32) -> Goal {
    Goal::each(2 * fibonacci(n + 1) - 1, fibonacci(n))
}

fn measure(bench: &Bench) -> Result<Vec<Measurement>> {
    let executor = &harness::executor(bench.workers())?;
    let mut race = Race::new(bench, goal(N));
    for (runtime, idiom) in IDIOMS {
        race.enter(runtime, move |repeats| {
            Sample::sum(repeats, || idiom(executor, N))
        });
    }
    race.enter_peers(&Setup::new("subflow", bench.workers()).with("n", N.into()))?;
    race.run()
}

/// A third task adds the two terms, so no body waits.
fn continuing(executor: &Executor, n: u32) -> Result<u64> {
    fn build<'a>(graph: &mut Graph<'a>, n: u32, result: &'a mut u64) {
        if n < 2 {
            *result = n.into();
            return;
        }
        let (a, b) = (graph.slot(0), graph.slot(0));
        graph.subflow_with(a.write(), move |graph, a| build(graph, n - 1, a));
        graph.subflow_with(b.write(), move |graph, b| build(graph, n - 2, b));
        graph.task_with((a.read(), b.read()), |(a, b)| *result = a + b);
    }

    let mut graph = Graph::new();
    let result = graph.slot(0);
    graph.subflow_with(result.write(), |graph, result| build(graph, n, result));
    executor.run(&mut graph)?;
    Ok(graph[result])
}

/// The body joins its subflow and adds the two terms itself.
fn joining(executor: &Executor, n: u32) -> Result<u64> {
    fn solve(graph: &mut Subflow<'_, '_>, n: u32, result: &mut u64) -> Result<(), BoxError> {
        if n < 2 {
            *result = n.into();
            return Ok(());
        }
        let (a, b) = (graph.slot(0), graph.slot(0));
        graph.subflow_with(a.write(), move |graph, a| solve(graph, n - 1, a));
        graph.subflow_with(b.write(), move |graph, b| solve(graph, n - 2, b));
        graph.join()?;
        *result = graph[a] + graph[b];
        Ok(())
    }

    let mut graph = Graph::new();
    let result = graph.slot(0);
    graph.subflow_with(result.write(), |graph, result| solve(graph, n, result));
    executor.run(&mut graph)?;
    Ok(graph[result])
}
