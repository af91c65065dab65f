//! Whatever may reach another thread must be `Send`, and whatever is shared there `Sync`.
//!
//! Each case has its own function, because the compiler reports a missing bound once in each.

use std::cell::Cell;
use std::rc::Rc;

use taskloom::{Executor, Graph, RunHandle, RunOptions, Slot, Task};

fn task(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.task(move || _ = rc.clone()); //~ E0277
}

fn try_task(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.try_task(move || Ok(_ = rc.clone())); //~ E0277
}

fn task_with(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.task_with((), move |()| _ = rc.clone()); //~ E0277
}

fn try_task_with(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.try_task_with((), move |()| Ok(_ = rc.clone())); //~ E0277
}

fn condition(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.condition(move || *rc); //~ E0277
}

fn multi_condition(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.multi_condition(move || [*rc]); //~ E0277
}

fn repeat_while(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.repeat_while((), move |()| *rc > 0, |_| ()); //~ E0277
}

fn if_else(graph: &mut Graph<'_>, rc: Rc<usize>) {
    graph.if_else((), move |()| *rc > 0, |_| (), |_| ()); //~ E0277
}

fn edit_body(graph: &mut Graph<'_>, task: Task, rc: Rc<usize>) {
    graph.edit(task).body(move || _ = rc.clone()); //~ E0277
}

fn borrowed_cell<'env>(graph: &mut Graph<'env>, cell: &'env Cell<u8>) {
    graph.task(|| cell.set(1)); //~ E0277
}

fn slots(graph: &mut Graph<'_>, cell: Slot<Cell<u8>>) {
    graph.slot(Rc::new(0)); //~ E0277
    graph.named_slot("", Rc::new(0)); //~ E0277
    cell.read(); //~ E0277
}

fn run_until(executor: &Executor, rc: Rc<bool>) {
    executor.run_until(&mut Graph::new(), move || *rc); //~ E0277
}

fn until(rc: Rc<bool>) {
    RunOptions::new().until(move || *rc); //~ E0277
}

fn on_complete(handle: RunHandle, rc: Rc<bool>) {
    handle.on_complete(move |_| drop(rc)); //~ E0277
}

/// Two threads could otherwise reach one `Cell` in a slot.
fn shared_graph(graph: &Graph<'_>) {
    fn share(_: &impl Sync) {}
    share(graph); //~ E0277
}

fn bare_slot(graph: &mut Graph<'_>, slot: Slot<u8>) {
    graph.task_with(slot, |_| ()); //~ does not declare a use of slots
}

/// The trait is sealed.
struct Forged;

impl<'a> taskloom::Access<'a> for Forged { //~ E0277
    type Item = ();
}

fn main() {}
