//! No reference outlives what it points to, and no mutable one is shared.

use std::sync::Mutex;

use taskloom::{Executor, Graph, SlotRead, RunHandle, RunOptions, Slot, Task, SlotWrite};

fn body_outlives_its_borrow(executor: &Executor) {
    let mut graph = Graph::new();
    {
        let local = 0;
        let borrowed = &local; //~ E0597
        graph.task(move || println!("{borrowed}"));
    }
    executor.run(&mut graph).unwrap();
}

/// The graph drops its bodies, and their destructors may use what they borrow.
fn graph_is_dropped_after_what_a_body_borrows() {
    let mut graph = Graph::new();
    let local = 0;
    let borrowed = &local; //~ E0597
    graph.task(move || println!("{borrowed}"));
}

fn graph_is_dropped_after_what_a_slot_borrows() {
    let mut graph = Graph::new();
    let local = 0;
    graph.slot(&local); //~ E0597
}

fn replaced_body_borrows_a_local(graph: &mut Graph<'_>, task: Task) {
    let local = 0;
    graph.edit(task).body(|| println!("{local}")); //~ E0373
}

fn nested_body_borrows_from_its_build_closure(graph: &mut Graph<'_>) {
    graph.repeat_while((), |()| false, |body| {
        let local = 0;
        body.task(|| println!("{local}")); //~ E0373
    });
}

/// <https://github.com/taskflow/taskflow/issues/437>
fn returned_graph_borrows_a_local_graph(executor: &Executor) -> Graph<'_> {
    let mut inner = Graph::new();
    let mut outer = Graph::new();
    outer.task(|| executor.run(&mut inner).unwrap()); //~ E0373
    outer
}

fn two_tasks_change_one_local() {
    let mut count = 0;
    let mut graph = Graph::new();
    graph.task(|| count += 1);
    graph.task(|| count += 1); //~ E0499
}

/// <https://github.com/taskflow/taskflow/issues/435>
fn two_tasks_run_one_graph(executor: &Executor, mut shared: Graph<'_>) {
    let mut graph = Graph::new();
    graph.task(|| executor.run(&mut shared).unwrap());
    graph.task(|| executor.run(&mut shared).unwrap()); //~ E0499
}

fn predicate_reads_the_running_graph(executor: &Executor, graph: &mut Graph<'_>, slot: Slot<bool>) {
    let done = &mut graph[slot];
    executor.run_until(graph, || *done).unwrap(); //~ E0499
}

/// Forgetting the handle would let the run outlive the local.
fn submitted_graph_borrows(executor: &Executor) {
    let local = 0;
    let mut graph = Graph::new();
    graph.task(|| println!("{local}")); //~ E0373
    std::mem::forget(executor.submit(graph));
}

fn submitted_slot_borrows(executor: &Executor) {
    let local = 0;
    let mut graph = Graph::new();
    graph.slot(&local); //~ E0597
    executor.submit_with(graph, RunOptions::new());
}

fn submitted_predicate_borrows(executor: &Executor) {
    let local = true;
    executor.submit_with(Graph::new(), RunOptions::new().until(|| local)); //~ E0373
}

fn callback_borrows(handle: RunHandle) {
    let local = 0;
    handle.on_complete(|_| println!("{local}")); //~ E0373
}

fn slot_reference_is_held_over_a_run(executor: &Executor, graph: &mut Graph<'_>, slot: Slot<u8>) {
    let value = &graph[slot];
    executor.run(graph).unwrap(); //~ E0502
    println!("{value}");
}

fn read_escapes_its_call<'env>(graph: &mut Graph<'env>, slot: Slot<u8>, out: &'env Mutex<&'env u8>) {
    graph.task_with(slot.read(), |value| *out.lock().unwrap() = value); //~ E0521
}

fn write_is_kept_for_the_next_call(graph: &mut Graph<'_>, slot: Slot<u8>) {
    let mut kept = Vec::new();
    graph.task_with(slot.write(), move |value| kept.push(value)); //~ E0521
}

fn one_slot_points_into_another<'env>(graph: &mut Graph<'env>, a: Slot<u8>, b: Slot<&'env u8>) {
    graph.task_with((a.read(), b.write()), |(a, b)| *b = a); //~ E0521
}

fn reader_writes(graph: &mut Graph<'_>, slot: Slot<u8>) {
    graph.task_with(slot.read(), |value| *value = 1); //~ E0594
}

// Handles are invariant: a shorter lifetime could be written in, and a longer one read out.

fn slot_is_shortened<'a>(slot: Slot<&'static u8>) -> Slot<&'a u8> {
    slot //~ lifetime may not live long enough
}

fn slot_is_lengthened<'a>(slot: Slot<&'a u8>) -> Slot<&'static u8> {
    slot //~ lifetime may not live long enough
}

fn write_is_shortened<'a>(write: SlotWrite<&'static u8>) -> SlotWrite<&'a u8> {
    write //~ lifetime may not live long enough
}

fn read_is_lengthened<'a>(read: SlotRead<&'a u8>) -> SlotRead<&'static u8> {
    read //~ lifetime may not live long enough
}

fn graph_is_lengthened<'a>(graph: Graph<'a>) -> Graph<'static> {
    graph //~ lifetime may not live long enough
}

fn main() {}
