//! Memory that graphs and runs use. The allocator counts for the whole process, so this is a binary
//! of its own with one test.
#![allow(unsafe_code)]

mod dynamic;

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use taskloom::{Executor, Graph, Task};

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);
static PEAK_BYTES: AtomicUsize = AtomicUsize::new(0);
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every request goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let before = LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        PEAK_BYTES.fetch_max(before + layout.size(), Relaxed);
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn graphs_are_small_and_reruns_do_not_allocate() {
    for workers in [1, 2] {
        let executor = Executor::builder().workers(workers).build().unwrap();
        start_every_thread(&executor);
        a_task_takes_at_most_80_bytes(&executor);
        reruns_do_not_allocate(&executor);
        endless_editing_takes_bounded_memory(&executor);
        dynamic::recursive_subflows_take_memory_only_for_their_depth(&executor);
        dynamic::forks_do_not_allocate(&executor);
        dynamic::finished_work_leaves_nothing_behind(&executor);
    }
}

/// A thread allocates as it starts, which could otherwise happen during a measurement.
fn start_every_thread(executor: &Executor) {
    let all = std::sync::Arc::new(Barrier::new(executor.workers()));
    for _ in 0..executor.workers() {
        let (mut graph, all) = (Graph::new(), all.clone());
        graph.task(move || _ = all.wait());
        executor.submit(graph);
    }
    executor.wait_for_all().unwrap();
}

/// A square grid of tasks with 16-byte closures, each after its left and upper neighbours.
fn wavefront(side: usize, backwards: bool) -> Graph<'static> {
    let mut graph = Graph::new();
    let add = |n: usize| {
        let captured = [n as u64; 2];
        graph.task(move || _ = black_box(captured))
    };
    let mut tasks: Vec<Task> = (0..side * side).map(add).collect();
    if backwards {
        tasks.reverse();
    }
    for (cell, &task) in tasks.iter().enumerate() {
        graph.succeed(task, (cell % side > 0).then(|| tasks[cell - 1]));
        graph.succeed(task, cell.checked_sub(side).map(|above| tasks[above]));
    }
    graph
}

fn a_task_takes_at_most_80_bytes(executor: &Executor) {
    // 257² is just over a power of two, where vectors have the most spare room.
    for (side, backwards) in [(256, false), (257, false), (257, true)] {
        let before = LIVE_BYTES.load(Relaxed);
        let mut graph = wavefront(side, backwards);
        executor.run(&mut graph).unwrap();
        let each = (LIVE_BYTES.load(Relaxed) - before) as f64 / graph.len() as f64;
        println!("side {side}, backwards {backwards}: {each:.1} bytes a task");
        assert!((16.0..=80.0).contains(&each), "{each} bytes a task");
        drop(graph);
        let left = LIVE_BYTES.load(Relaxed).saturating_sub(before);
        assert!(left < 16_384, "{left} bytes were not freed");
    }
}

fn wide_fan_with_slow_tasks() -> Graph<'static> {
    let mut graph = Graph::new();
    let (source, sink) = (graph.placeholder(), graph.placeholder());
    for n in 0..2000 {
        let micros = if n % 500 == 0 { 200 } else { 0 };
        let task = graph.task(move || std::thread::sleep(Duration::from_micros(micros)));
        graph.linearize([source, task, sink]);
    }
    graph
}

fn control_flow_over_slots() -> Graph<'static> {
    let mut graph = Graph::new();
    let n = graph.slot(0);
    graph.task_with(n.write(), |n| *n = 0);
    let step = |body: &mut Graph<'_>| _ = body.task_with([n.write()], |[n]| *n += 1);
    let repeat = graph.repeat_while(n.read(), |n| *n < 100, step);
    let mut rounds = (0..10).cycle();
    let again = graph.condition(move || usize::from(rounds.next() == Some(9)));
    let fork = graph.multi_condition(|| [0, 1]);
    let ends = [graph.placeholder(), graph.placeholder()];
    graph.linearize([repeat, again, again, fork]);
    graph.precede(fork, ends);
    graph
}

fn reruns_do_not_allocate(executor: &Executor) {
    for (name, mut graph) in [
        ("wavefront", wavefront(32, true)),
        ("fan", wide_fan_with_slow_tasks()),
        ("control flow", control_flow_over_slots()),
    ] {
        // A worker's queue and scratch space grow when it first meets a graph, which can be in any
        // run. An allocation that belongs to rerunning would show in every batch.
        let batch = |_| {
            let before = ALLOCATIONS.load(Relaxed);
            (0..50).for_each(|_| executor.run(&mut graph).unwrap());
            executor.run_n(&mut graph, 50).unwrap();
            ALLOCATIONS.load(Relaxed) - before
        };
        assert!(
            (0..5).map(batch).any(|count| count == 0),
            "{name} allocates"
        );
    }
}

fn endless_editing_takes_bounded_memory(executor: &Executor) {
    let mut graph = Graph::new();
    let n = graph.slot(0);
    let kept = graph.placeholder();
    let mut churn = |rounds| {
        for _ in 0..rounds {
            let task = graph.task_with(n.write(), |n| *n += 1);
            graph.edit(task).name("brief");
            let reader = graph.task_with(n.read(), |_| ());
            graph.edit(kept).take_body(reader);
            graph.precede(kept, task);
            executor.run(&mut graph).unwrap();
            graph.remove_task(task);
            graph.edit(kept).body(|| ());
        }
        LIVE_BYTES.load(Relaxed)
    };
    let (early, late) = (churn(2000), churn(20_000));
    assert!(late < early + 16_384, "from {early} to {late} bytes");
}
