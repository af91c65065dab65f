//! Turning a model into a real graph.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use taskloom::{BoxError, Graph, Semaphore, SharedGraph, Slot, SlotRead, SlotWrite, Task};

use super::Venue;
use super::children::Children;
use super::probe::{Items, Probe, Probes};
use crate::model::{
    CARRIED, Carry, Ending, Family, Id, Kind, Level, Node, PERMITS, PipeForm, SECTION, SLOTS,
    Style, Uses, Way,
};

pub(super) struct Builder {
    venue: Arc<Venue>,
    pub(super) slots: [Slot<u64>; SLOTS],
    pub(super) semaphores: Arc<[Semaphore; PERMITS.len()]>,
    pub(super) tasks: HashMap<Id, Task>,
    pub(super) probes: Arc<Mutex<Probes>>,
}

impl Builder {
    pub(super) fn new(venue: &Arc<Venue>, graph: &mut Graph<'_>) -> Self {
        let probes = Arc::default();
        // So that a slot which is never dropped shows as a body would.
        graph.slot(Arc::clone(&probes));
        Self {
            venue: Arc::clone(venue),
            slots: [0; SLOTS].map(|zero| graph.slot(zero)),
            semaphores: Arc::new(PERMITS.map(Semaphore::new)),
            tasks: HashMap::new(),
            probes,
        }
    }

    /// A builder for a body to take along.
    fn fork(&self) -> Self {
        Self {
            venue: Arc::clone(&self.venue),
            slots: self.slots,
            semaphores: Arc::clone(&self.semaphores),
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
            Kind::Work(uses, style) => self.add_work(graph, uses, *style, probe),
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
            Kind::Parent(uses, family, children) => {
                let children = Children {
                    venue: Arc::clone(&self.venue),
                    probes: children.iter().map(|&id| self.probe(id)).collect(),
                };
                self.add_parent(graph, node.id, uses, *family, children)
            }
            Kind::Nested(uses, way, level) => {
                self.add_nested(graph, uses, *way, level.clone(), probe)
            }
            Kind::Common => graph.shared_module(&self.venue.common),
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
        if let Some(carry) = node.carry {
            match carry {
                Carry::Acquires => graph.edit(task).acquire(&self.semaphores[CARRIED]),
                Carry::Releases => graph.edit(task).release(&self.semaphores[CARRIED]),
            };
        }
        self.tasks.insert(node.id, task);
    }

    fn graph(&mut self, level: &Level) -> Graph<'static> {
        let mut graph = Graph::new();
        self.fill(&mut graph, level);
        graph
    }

    fn add_work(&self, graph: &mut Graph<'_>, uses: &Uses, style: Style, probe: Probe) -> Task {
        let (access, bare) = (self.access(uses), uses.reads.len() + uses.writes.len() == 0);
        match style {
            Style::Infallible if bare => graph.task(move || probe.call(drop)),
            Style::Infallible => graph.task_with(access, probe.into_infallible_work()),
            Style::Fallible if bare => graph.try_task(move || probe.work(Items::default())),
            Style::Fallible => graph.try_task_with(access, probe.into_work()),
            Style::Local => graph.local_task_with(access, probe.into_work()),
            Style::Future => {
                let venue = Arc::clone(&self.venue);
                let mut turns = 0..;
                let start = move |_: Items<'_>| venue.executor(turns.next().unwrap()).spawn(|| ());
                graph.future_with(access, start, move |items, _| probe.work(items))
            }
            Style::Section => {
                let semaphore = self.semaphores[SECTION].clone();
                graph.try_task_with(access, move |items| {
                    semaphore.section(|| probe.work(items))?
                })
            }
        }
    }

    fn add_parent(
        &self,
        graph: &mut Graph<'_>,
        id: Id,
        uses: &Uses,
        family: Family,
        children: Children,
    ) -> Task {
        let (access, probe) = (self.access(uses), self.probe(id));
        match family {
            Family::Runtime(ending) => graph.runtime_task_with(access, move |runtime, items| {
                probe.work(items)?;
                runtime.keep_going();
                children.add_hook(runtime);
                children.spawn_in(runtime);
                if ending == Ending::Waits {
                    runtime.wait()?;
                }
                Ok(())
            }),
            Family::Pipeline(pipe) if matches!(pipe.form, PipeForm::Task) => {
                graph.subflow_with(access, move |subflow, items| {
                    probe.work(items)?;
                    let task = subflow.pipeline(children.untyped_pipeline(pipe));
                    subflow.edit(task).name(id.to_string());
                    Ok(())
                })
            }
            _ => graph.try_task_with(access, move |items| {
                probe.work(items)?;
                Ok(children.run(family)?)
            }),
        }
    }

    fn add_nested(
        &self,
        graph: &mut Graph<'_>,
        uses: &Uses,
        way: Way,
        level: Level,
        probe: Probe,
    ) -> Task {
        let (access, mut builder) = (self.access(uses), self.fork());
        if let Way::Subflow(ending) = way {
            return graph.subflow_with(access, move |subflow, items| {
                probe.work(items)?;
                builder.fill(subflow, &level);
                if ending == Ending::Waits {
                    subflow.join()?;
                }
                Ok(())
            });
        }
        graph.try_task_with(access, move |items| {
            probe.work(items)?;
            let mut nested = builder.graph(&level);
            let executor = builder.venue.executor((way == Way::RunElsewhere).into());
            let result = match way {
                Way::Submit => executor.submit(nested).wait().1,
                _ => executor.run(&mut nested),
            };
            result.map_err(BoxError::from)
        })
    }

    pub(super) fn set_body(&mut self, graph: &mut Graph<'_>, task: Task, node: &Node) {
        let other = match &node.kind {
            Kind::Placeholder => graph.placeholder(),
            Kind::Work(uses, style) => self.add_work(graph, uses, *style, self.probe(node.id)),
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
