//! Loops and branches inside a graph, in both of their forms.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use taskloom::{Error, Executor, Graph, Slot};

fn main() -> Result<(), Error> {
    let executor = Executor::new();
    structured(&executor)?;
    with_a_condition(&executor)
}

/// Two loops run side by side, and a branch compares their results.
fn structured(executor: &Executor) -> Result<(), Error> {
    let mut graph = Graph::new();
    let a = collatz_steps(&mut graph, 27);
    let b = collatz_steps(&mut graph, 97);
    graph.if_else(
        (a.read(), b.read()),
        |(a, b)| a > b,
        |then| {
            then.task_with(a.read(), |a| println!("27 takes longer: {a} steps"));
        },
        |otherwise| {
            otherwise.task_with(b.read(), |b| println!("97 takes longer: {b} steps"));
        },
    );
    executor.run(&mut graph)
}

/// Adds a loop that counts the steps from `start` down to 1, and returns the slot of the count.
fn collatz_steps(graph: &mut Graph<'_>, start: u64) -> Slot<u32> {
    let (n, steps) = (graph.slot(start), graph.slot(0));
    graph.repeat_while(
        n.read(),
        |n| *n != 1,
        |body| {
            body.task_with(n.write(), |n| {
                *n = if *n % 2 == 0 { *n / 2 } else { 3 * *n + 1 };
            });
            body.task_with(steps.write(), |steps| *steps += 1);
        },
    );
    steps
}

/// A condition returns the index of the successor to run, which may be an earlier task.
fn with_a_condition(executor: &Executor) -> Result<(), Error> {
    let attempts = AtomicU32::new(0);
    let mut graph = Graph::new();
    let start = graph.placeholder();
    let attempt = graph.task(|| println!("attempt {}", attempts.fetch_add(1, Relaxed) + 1));
    let retry = graph.condition(|| if attempts.load(Relaxed) < 3 { 0 } else { 1 });
    let done = graph.task(|| println!("done"));
    graph.linearize([start, attempt, retry]);
    graph.precede(retry, [attempt, done]);
    executor.run(&mut graph)
}
