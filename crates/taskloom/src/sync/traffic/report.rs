//! The workloads whose traffic is counted. Tasks sleep, so that all workers are in one at once.

use std::time::Duration;

use super::TRAFFIC;
use crate::{Executor, Graph, Scope};

const DEPTH: u32 = 14;
const TASKS: usize = 1 << DEPTH;

fn work() {
    std::thread::sleep(Duration::from_micros(50));
}

fn wavefront(executor: &Executor) {
    const SIDE: usize = TASKS.isqrt();
    let mut graph = Graph::new();
    let tasks: Vec<_> = (0..TASKS).map(|_| graph.task(work)).collect();
    for (index, &task) in tasks.iter().enumerate() {
        let left = (index % SIDE > 0).then(|| index - 1);
        let before = left.into_iter().chain(index.checked_sub(SIDE));
        graph.succeed(task, before.map(|other| tasks[other]));
    }
    executor.run(&mut graph).unwrap();
}

fn fan(executor: &Executor) {
    let mut graph = Graph::new();
    let first = graph.task(work);
    let tasks: Vec<_> = (0..TASKS).map(|_| graph.task(work)).collect();
    let last = graph.task(work);
    graph.precede(first, &tasks);
    graph.succeed(last, &tasks);
    executor.run(&mut graph).unwrap();
}

fn subflows(executor: &Executor) {
    fn split(graph: &mut Graph<'_>, depth: u32) {
        work();
        for _ in (0..2).filter(|_| depth > 1) {
            graph.subflow(move |inner| split(inner, depth - 1));
        }
    }
    let mut graph = Graph::new();
    split(&mut graph, DEPTH);
    executor.run(&mut graph).unwrap();
}

fn joins(executor: &Executor) {
    fn split(executor: &Executor, depth: u32) {
        match depth.checked_sub(1) {
            Some(less) => _ = executor.join(|| split(executor, less), || split(executor, less)),
            None => work(),
        }
    }
    split(executor, DEPTH);
}

fn scope(executor: &Executor) {
    fn split(scope: &Scope<'_>, depth: u32) {
        work();
        for _ in (0..2).filter(|_| depth > 1) {
            scope.spawn(move |scope| split(scope, depth - 1));
        }
    }
    executor.scope(|scope| split(scope, DEPTH));
}

fn spawns(executor: &Executor) {
    (0..TASKS).for_each(|_| executor.spawn_detached(work));
    executor.wait_for_all().unwrap();
}

fn for_each(executor: &Executor) {
    executor.parallel().for_each(0..TASKS, |_| work()).unwrap();
}

type Workload = (&'static str, fn(&Executor));

const WORKLOADS: [Workload; 7] = [
    ("wavefront", wavefront),
    ("fan", fan),
    ("subflows", subflows),
    ("join", joins),
    ("scope", scope),
    ("spawn", spawns),
    ("for_each", for_each),
];

#[test]
fn among_many_workers_no_line_moves_for_every_task() {
    println!("\nworkload  workers  moves/task  steals/task  moves/steal  busiest line, moves/task");
    for (name, workload) in WORKLOADS {
        for workers in [2, 8, 64] {
            let executor = Executor::builder().workers(workers).build().unwrap();
            std::mem::take(&mut *TRAFFIC.lock().unwrap());
            workload(&executor);
            let traffic = std::mem::take(&mut *TRAFFIC.lock().unwrap());

            let lines = traffic.lines.values().map(|line| &line.moves);
            let lines: Vec<(u64, _)> = lines.map(|moves| (moves.values().sum(), moves)).collect();
            let moves: u64 = lines.iter().map(|line| line.0).sum();
            let (busiest, writers) = lines.iter().max_by_key(|line| line.0).unwrap();
            let (writer, _) = writers.iter().max_by_key(|writer| writer.1).unwrap();
            let per_task = |count: u64| count as f64 / TASKS as f64;
            let per_steal = moves
                .checked_div(traffic.steals)
                .map_or("-".into(), |it| it.to_string());
            println!(
                "{name:9} {workers:7} {:11.3} {:12.4} {per_steal:>12}  {:.4} {writer}",
                per_task(moves),
                per_task(traffic.steals),
                per_task(*busiest),
            );
            assert!(workers < 64 || per_task(*busiest) < 0.75);
        }
    }
}
