//! Work that is made at run time is `Send`, and the contexts that belong to one thread stay there.

use std::rc::Rc;

use taskloom::{Executor, Graph, Module, Runtime, Scope, SharedGraphGuard, Subflow};

fn send(_: impl Send) {}

fn first_fork(executor: &Executor, rc: Rc<u8>) {
    executor.join(move || drop(rc), || ()); //~ E0277
}

fn second_fork(executor: &Executor, rc: Rc<u8>) {
    executor.join(|| (), move || drop(rc)); //~ E0277
}

fn first_result(executor: &Executor) {
    executor.join(|| Rc::new(0), || ()); //~ E0277
}

fn second_result(executor: &Executor) {
    executor.join(|| (), || Rc::new(0)); //~ E0277
}

fn spawn(executor: &Executor, rc: Rc<u8>) {
    executor.spawn(move || drop(rc)); //~ E0277
}

fn spawn_result(executor: &Executor) {
    executor.spawn(|| Rc::new(0)); //~ E0277
}

fn spawn_detached(executor: &Executor, rc: Rc<u8>) {
    executor.spawn_detached(move || drop(rc)); //~ E0277
}

fn build_task(executor: &Executor, rc: Rc<u8>) {
    executor.build_task().spawn(move || drop(rc)); //~ E0277
}

fn scope_spawn(scope: &Scope<'_>, rc: Rc<u8>) {
    scope.spawn(move |_| drop(rc)); //~ E0277
}

fn scope_try_spawn(scope: &Scope<'_>, rc: Rc<u8>) {
    scope.try_spawn(move |_| Ok(drop(rc))); //~ E0277
}

fn on_cancel(scope: &Scope<'_>, rc: Rc<u8>) {
    scope.on_cancel(move || drop(rc)); //~ E0277
}

fn subflow(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.subflow(move |_| _ = rc.clone()); //~ E0277
}

fn subflow_with(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.subflow_with((), move |_, ()| _ = rc.clone()); //~ E0277
}

fn subflow_context(subflow: &Subflow<'_, '_>) {
    send(subflow); //~ E0277
}

fn runtime_task(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.runtime_task(move |_| _ = rc.clone()); //~ E0277
}

fn runtime_task_with(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.runtime_task_with((), move |_, ()| _ = rc.clone()); //~ E0277
}

fn runtime_context(runtime: &Runtime<'_, '_>) {
    send(runtime); //~ E0277
}

fn future_closure(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.future(move || std::future::ready(drop(rc.clone()))); //~ E0277
}

fn future(graph: &mut Graph<'_>) {
    graph.future(|| async { drop((Rc::new(0), async {}.await)) }); //~ cannot be sent
}

fn future_finish(graph: &mut Graph<'_>, rc: Rc<u8>) {
    graph.future_with((), |()| async {}, move |(), ()| _ = rc.clone()); //~ E0277
}

fn module(graph: &mut Graph<'static>, module: impl Module<'static> + 'static) {
    graph.module(module); //~ E0277
}

fn moved_guard(guard: SharedGraphGuard<'_, '_>) {
    send(guard); //~ E0277
}

fn shared_guard(guard: &SharedGraphGuard<'_, '_>) {
    send(guard); //~ E0277
}

/// Only the local task itself is exempt.
fn local_task_hands_on(graph: &mut Graph<'static>, executor: Executor, rc: Rc<u8>) {
    graph.local_task(move || executor.join(|| (), || drop(rc.clone())).0); //~ E0277
}

fn start_hook(rc: Rc<u8>) {
    Executor::builder().on_worker_start(move |_| _ = rc.clone()); //~ E0277
}

fn main() {}
