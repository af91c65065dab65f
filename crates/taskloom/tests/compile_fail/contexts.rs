//! What the executor lends to users' code stays on its thread and within its call, and the traits that
//! `unsafe` code trusts cannot be implemented.

use std::ops::Range;
use std::sync::Mutex;

use taskloom::{Executor, Graph, Pipeline, Runtime, SharedGraph, Slot, TaskView, Token, TypedPipeline};

fn send(_: impl Send) {}

fn view_leaves_its_thread(view: TaskView<'_>) {
    send(view); //~ E0277
}

fn pipeline_is_shared(pipeline: &Pipeline<'_>) {
    send(pipeline); //~ E0277
}

fn job_leaves_its_worker(executor: &Executor) {
    let _ = executor.parallel().wrap_jobs(&|job| send(job)); //~ E0277
}

fn token_outlives_its_stage<'a>(pipeline: &mut Pipeline<'a>, out: &'a Mutex<Vec<&'a Token>>) {
    pipeline.parallel(|token| out.lock().unwrap().push(token)); //~ E0521
}

fn hook_keeps_its_scope(executor: &Executor) {
    executor.scope(|scope| scope.on_cancel(move || scope.spawn(|_| ()))); //~ E0521
}

fn child_keeps_its_runtime(runtime: &Runtime<'_, '_>) {
    let scope = &**runtime; //~ lifetime may not live long enough
    scope.spawn(move |_| scope.cancel());
}

fn hook_takes_a_slot_out<'a>(graph: &mut Graph<'a>, slot: Slot<u8>, out: &'a Mutex<Vec<&'a u8>>) {
    graph.runtime_task_with(slot.read(), move |runtime, n| {
        runtime.on_cancel(move || out.lock().unwrap().push(n)); //~ E0521
    });
}

fn subflows_graph_is_submitted(graph: &mut Graph<'static>, executor: Executor) {
    graph.subflow(move |subflow| {
        executor.submit(std::mem::take(&mut **subflow)); //~ E0521
    });
}

fn shared_graph_is_dropped_after_what_it_borrows() {
    let _shared;
    let local = 0;
    let mut graph = Graph::new();
    graph.slot(&local); //~ E0597
    _shared = SharedGraph::new(graph);
}

fn pipeline_is_dropped_after_what_its_values_borrow() {
    let _pipeline;
    let local = 0;
    _pipeline = TypedPipeline::new(1, [&local]).for_each(drop); //~ E0597
}

fn values_between_stages_are_lengthened<'a>(values: TypedPipeline<'a, &'a u8>) -> TypedPipeline<'a, &'static u8> {
    values //~ lifetime may not live long enough
}

#[derive(Clone, Copy)]
struct Own;

impl taskloom::Integer for Own {} //~ E0277

fn range_of_anything(executor: &Executor, range: Range<Option<u8>>) {
    let _ = executor.parallel().for_each(range, |_| ()); //~ E0277
}

fn main() {}
