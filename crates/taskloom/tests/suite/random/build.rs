//! Turning a model into a real graph.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use taskloom::{
    Executor, Graph, JoinHandle, Scope, Semaphore, SharedGraph, Slot, SlotRead, SlotWrite, Task,
};

use super::model::{Ending, Family, Id, Kind, Level, Node, PERMITS, SLOTS, Uses};
use super::probe::{Items, Probe, Probes};

pub(super) struct Builder {
    executor: Executor,
    pub(super) slots: [Slot<u64>; SLOTS],
    pub(super) semaphores: [Semaphore; PERMITS.len()],
    pub(super) tasks: HashMap<Id, Task>,
    pub(super) probes: Arc<Mutex<Probes>>,
}

impl Builder {
    pub(super) fn new(executor: &Executor, graph: &mut Graph<'_>) -> Self {
        Self {
            executor: executor.clone(),
            slots: [0; SLOTS].map(|zero| graph.slot(zero)),
            semaphores: PERMITS.map(Semaphore::new),
            tasks: HashMap::new(),
            probes: Arc::default(),
        }
    }

    /// A builder for a subflow to take along.
    fn fork(&self) -> Self {
        Self {
            executor: self.executor.clone(),
            slots: self.slots,
            semaphores: self.semaphores.clone(),
            tasks: HashMap::new(),
            probes: Arc::clone(&self.probes),
        }
    }

    pub(super) fn fill(&mut self, graph: &mut Graph<'_>, level: &Level) {
        level.nodes.iter().for_each(|node| self.add(graph, node));
        for (from, to) in &level.edges {
            graph.precede(self.tasks[from], self.tasks[to]);
        }
    }

    pub(super) fn add(&mut self, graph: &mut Graph<'_>, node: &Node) {
        let probe = self.probe(node.id);
        let task = match &node.kind {
            Kind::Placeholder => graph.placeholder(),
            Kind::Work(uses) => graph.try_task_with(self.access(uses), probe.into_work()),
            &Kind::Condition(choice) => graph.condition(move || probe.call(|it| it.choose(choice))),
            &Kind::Fork(count) => graph.multi_condition(move || probe.call(|it| it.fork(count))),
            Kind::Loop(uses, body) => {
                let access = self.access(uses);
                graph.repeat_while(access, probe.into_test(), |nested| self.fill(nested, body))
            }
            Kind::Branch(uses, then, otherwise) => {
                let (access, this) = (self.access(uses), RefCell::new(&mut *self));
                graph.if_else(
                    access,
                    probe.into_test(),
                    |nested| this.borrow_mut().fill(nested, then),
                    |nested| this.borrow_mut().fill(nested, otherwise),
                )
            }
            Kind::Future(uses) => {
                let executor = self.executor.clone();
                let start = move |_: Items<'_>| executor.spawn(|| ());
                graph.future_with(self.access(uses), start, move |items, _| probe.work(items))
            }
            Kind::Parent(uses, family, children) => {
                let children = children.iter().map(|&id| self.probe(id)).collect();
                self.add_parent(graph, uses, *family, probe, children)
            }
            Kind::Subflow(uses, ending, level) => {
                let (mut builder, ending, level) = (self.fork(), *ending, level.clone());
                graph.subflow_with(self.access(uses), move |subflow, items| {
                    probe.work(items)?;
                    builder.fill(subflow, &level);
                    if ending == Ending::Waits {
                        subflow.join()?;
                    }
                    Ok(())
                })
            }
            Kind::Module(level) => graph.module(self.graph(level)),
            Kind::SharedModule(level) => {
                graph.shared_module(&SharedGraph::new(self.graph(level)).unwrap())
            }
        };
        graph.edit(task).name(node.id.to_string());
        if let Some(priority) = node.priority {
            graph.edit(task).priority(priority);
        }
        for semaphore in node.permits.iter().map(|&index| &self.semaphores[index]) {
            graph.edit(task).limit(semaphore);
        }
        self.tasks.insert(node.id, task);
    }

    fn graph(&mut self, level: &Level) -> Graph<'static> {
        let mut graph = Graph::new();
        self.fill(&mut graph, level);
        graph
    }

    fn add_parent(
        &self,
        graph: &mut Graph<'_>,
        uses: &Uses,
        family: Family,
        probe: Probe,
        children: Vec<Probe>,
    ) -> Task {
        if let Family::Runtime(ending) = family {
            return graph.runtime_task_with(self.access(uses), move |runtime, items| {
                probe.work(items)?;
                spawn_all(runtime, &children);
                if ending == Ending::Waits {
                    runtime.wait()?;
                }
                Ok(())
            });
        }
        let executor = self.executor.clone();
        graph.try_task_with(self.access(uses), move |items| {
            probe.work(items)?;
            match family {
                Family::Runtime(_) => unreachable!(),
                Family::Scope => executor.try_scope(|scope| spawn_all(scope, &children))?,
                Family::Join => join_all(&executor, &children),
                Family::Spawn => {
                    let spawn = |child: Probe| executor.spawn(move || child.call(drop));
                    let handles = Vec::from_iter(children.iter().cloned().map(spawn));
                    handles.into_iter().try_for_each(JoinHandle::wait)?;
                }
            }
            Ok(())
        })
    }

    pub(super) fn set_body(&mut self, graph: &mut Graph<'_>, task: Task, node: &Node) {
        let probe = self.probe(node.id);
        let other = match &node.kind {
            Kind::Placeholder => graph.placeholder(),
            Kind::Work(uses) => graph.try_task_with(self.access(uses), probe.into_work()),
            kind => unreachable!("no edit gives a task the body {kind:?}"),
        };
        graph.edit(task).take_body(other);
    }

    fn probe(&self, id: Id) -> Probe {
        self.probes.lock().unwrap().get(id)
    }

    fn access(&self, uses: &Uses) -> (Vec<SlotRead<u64>>, Vec<SlotWrite<u64>>) {
        let reads = uses.reads.iter().map(|&slot| self.slots[slot].read());
        let writes = uses.writes.iter().map(|&slot| self.slots[slot].write());
        (reads.collect(), writes.collect())
    }
}

fn spawn_all(scope: &Scope<'_>, children: &[Probe]) {
    scope.keep_going();
    for child in children {
        let child = child.clone();
        scope.try_spawn(move |_| child.work(Items::default()));
    }
}

fn join_all(executor: &Executor, children: &[Probe]) {
    if let Some((first, rest)) = children.split_first() {
        executor.join(|| join_all(executor, rest), || first.call(drop));
    }
}
