//! Work that is made at run time outlives nothing that it borrows.

use std::sync::Mutex;

use taskloom::{Executor, Graph, RunOptions, Runtime, Scope, SharedGraph, Slot, Subflow};

fn scoped_task_borrows_from_the_body(executor: &Executor) {
    executor.scope(|scope| {
        let local = 0;
        scope.spawn(|_| println!("{local}")); //~ E0373
    });
}

fn scoped_task_borrows_from_its_parent(scope: &Scope<'_>) {
    scope.spawn(|scope| {
        let local = 0;
        scope.try_spawn(|_| Ok(println!("{local}"))); //~ E0373
    });
}

fn hook_borrows_a_local(scope: &Scope<'_>) {
    let local = 0;
    scope.on_cancel(|| println!("{local}")); //~ E0373
}

fn scope_escapes(executor: &Executor) {
    executor.scope(|scope| scope); //~ lifetime may not live long enough
}

fn scope_shrinks<'long: 'short, 'short>(scope: &'short Scope<'long>) -> &'short Scope<'short> {
    scope //~ lifetime may not live long enough
}

fn scoped_tasks_share_a_mutable_borrow(executor: &Executor, n: &mut u8) {
    executor.scope(|scope| {
        scope.spawn(|_| *n += 1);
        scope.spawn(|_| *n += 1); //~ E0499
    });
}

fn forks_share_a_mutable_borrow(executor: &Executor, mut n: u8) {
    executor.join(|| n = 1, || n = 2); //~ E0499
}

fn spawned_tasks_borrow(executor: &Executor, local: u8) {
    executor.spawn(|| println!("{local}")); //~ E0373
    executor.spawn_detached(|| println!("{local}")); //~ E0373
    executor.build_task().spawn(|| println!("{local}")); //~ E0373
}

fn child_borrows_from_the_subflows_body(graph: &mut Graph<'_>) {
    graph.subflow(|inner| {
        let local = 0;
        inner.task(|| println!("{local}")); //~ E0373
    });
}

fn slot_escapes_a_subflow<'a>(graph: &mut Graph<'a>, slot: Slot<u8>, out: &'a Mutex<Vec<&'a u8>>) {
    graph.subflow_with(slot.read(), move |_, value| out.lock().unwrap().push(value)); //~ E0521
}

fn slot_escapes_through_a_child<'a>(graph: &mut Graph<'a>, slot: Slot<u8>, out: &'a Mutex<Vec<&'a u8>>) {
    graph.subflow_with(slot.read(), move |inner, value| {
        inner.task(move || out.lock().unwrap().push(value)); //~ E0521
    });
}

fn children_escape_their_subflow<'a>(graph: &mut Graph<'a>, out: &'a Mutex<Vec<Graph<'a>>>) {
    graph.subflow(move |inner| out.lock().unwrap().push(std::mem::take(&mut **inner))); //~ E0521
}

fn subflows_trade_graphs(graph: &mut Graph<'_>) {
    graph.subflow(|outer| {
        let mut graph = Graph::new();
        graph.subflow(|inner| std::mem::swap(&mut **inner, &mut **outer)); //~ E0521
    });
}

fn subflow_shrinks<'a: 'b, 'b>(inner: Subflow<'a, 'static>) -> Subflow<'b, 'static> {
    inner //~ lifetime may not live long enough
}

fn child_borrows_from_the_runtime_body(graph: &mut Graph<'_>) {
    graph.runtime_task(|runtime| {
        let local = 0;
        runtime.spawn(|_| println!("{local}")); //~ E0373
    });
}

fn slot_escapes_a_runtime_task<'a>(graph: &mut Graph<'a>, slot: Slot<u8>, out: &'a Mutex<Vec<&'a u8>>) {
    graph.runtime_task_with(slot.read(), move |_, value| out.lock().unwrap().push(value)); //~ E0521
}

fn slot_goes_to_an_unscoped_task(graph: &mut Graph<'_>, slot: Slot<u8>) {
    graph.runtime_task_with(slot.write(), |runtime, value| {
        runtime.executor().spawn_detached(move || *value = 1); //~ E0521
    });
}

fn runtime_shrinks<'a: 'b, 'b>(runtime: &'b Runtime<'a, 'static>) -> &'b Runtime<'b, 'static> {
    runtime //~ lifetime may not live long enough
}

fn slot_escapes_a_local_task<'a>(graph: &mut Graph<'a>, slot: Slot<u8>, out: &'a mut Vec<&'a u8>) {
    graph.local_task_with(slot.read(), move |value| out.push(value)); //~ E0521
}

fn future_borrows_a_slot(graph: &mut Graph<'_>, slot: Slot<u8>) {
    graph.future_with(slot.read(), |value| async move { *value }, |_, _| ()); //~ lifetime may not live long enough
}

fn future_borrows_from_its_closure(graph: &mut Graph<'_>, mut n: u8) {
    graph.future(move || async { n += 1 }); //~ captured variable cannot escape
}

/// <https://github.com/taskflow/taskflow/issues/437>
fn module_outlives_its_graph(outer: &mut Graph<'_>) {
    let mut inner = Graph::new();
    outer.module(&mut inner); //~ E0597
}

fn module_is_borrowed_twice(mut inner: Graph<'static>) {
    let mut outer = Graph::new();
    outer.module(&mut inner);
    outer.module(&mut inner); //~ E0499
}

fn module_borrows_for_less_than_its_owner<'a>(outer: &mut Graph<'static>, inner: Graph<'a>) {
    outer.module(inner); //~ E0521
}

fn shared_module_borrows_for_less<'a>(outer: &mut Graph<'static>, inner: &SharedGraph<'a>) {
    outer.shared_module(inner); //~ E0521
}

fn borrowing_shared_graph_is_submitted(executor: &Executor, shared: &SharedGraph<'_>) {
    executor.submit_shared(shared, RunOptions::new()); //~ E0521
}

/// A clone could otherwise add a task that borrows for less than the other clones live.
fn shared_graph_shrinks<'a>(shared: SharedGraph<'static>) -> SharedGraph<'a> {
    shared //~ lifetime may not live long enough
}

fn guard_outlives_its_graph(shared: SharedGraph<'_>) {
    let guard = shared.lock();
    drop(shared); //~ E0505
}

fn slot_outlives_the_guard<'a>(shared: &'a SharedGraph<'_>, slot: Slot<u8>) -> &'a u8 {
    let guard = shared.lock().unwrap();
    &guard[slot] //~ E0515
}

fn retained_graph_outlives_a_run(executor: &Executor, graph: &mut Graph<'_>, task: taskloom::Task) {
    let retained = graph.retained(task);
    executor.run(graph).unwrap(); //~ E0502
    println!("{retained:?}");
}

fn main() {}
