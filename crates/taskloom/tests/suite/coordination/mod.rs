//! Deciding which task runs when, and where.

mod permits;
mod priorities;
mod sections;
mod semaphores;
mod workers;

use taskloom::{Graph, Semaphore, Task};

/// Makes `task` hold a permit of each of `semaphores` while it runs.
fn guard(graph: &mut Graph<'_>, task: Task, semaphores: &[&Semaphore]) -> Task {
    for semaphore in semaphores {
        graph.edit(task).limit(semaphore);
    }
    task
}

/// A graph of one task that holds a permit of each of `semaphores`.
fn guarded<'a>(semaphores: &[&Semaphore], body: impl FnMut() + Send + 'a) -> Graph<'a> {
    let mut graph = Graph::new();
    let task = graph.task(body);
    guard(&mut graph, task, semaphores);
    graph
}

/// Puts `middle` between a task that acquires a permit and one that releases it.
fn bracket(graph: &mut Graph<'_>, middle: Task, semaphore: &Semaphore) {
    let (first, last) = (graph.placeholder(), graph.placeholder());
    graph.edit(first).acquire(semaphore);
    graph.edit(last).release(semaphore);
    graph.linearize([first, middle, last]);
}

/// A semaphore whose one permit the caller holds.
fn taken() -> Semaphore {
    let semaphore = Semaphore::new(1);
    assert!(semaphore.try_acquire());
    semaphore
}
