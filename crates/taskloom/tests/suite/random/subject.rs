//! The real graph of a model, with bodies that record their calls.

use std::cell::RefCell;
use std::collections::HashMap;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use taskloom::{
    BoxError, CancelToken, Error, Executor, Graph, Read, RunOptions, Slot, Task, Write,
};

use super::generate::Edit;
use super::interpret::Script;
use super::model::{Call, Dice, Fault, Id, Kind, Level, Node, SLOTS, Uses};
use crate::support::dawdle;

/// How a run is made. None of this may change what a run that keeps going does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Manner {
    pub(super) keep_going: bool,
    pub(super) submit: bool,
    /// About one call in so many is slow; none if this is zero.
    pub(super) slow_every: u64,
}

/// When a call started and ended, on a clock that ticks at each.
pub(super) type Span = (u64, u64);

pub(super) struct Observation {
    pub(super) result: Result<(), Error>,
    pub(super) spans: HashMap<Call, Span>,
    pub(super) slots: [u64; SLOTS],
}

/// What the bodies of one run share.
#[derive(Default)]
struct Stage {
    script: Script,
    slow_every: u64,
    token: CancelToken,
    clock: AtomicU64,
}

/// One task's view of the run. Each has its own lock, so that recording does not order tasks.
#[derive(Default)]
struct Record {
    stage: Arc<Stage>,
    spans: Vec<Span>,
}

type Items<'a> = (Vec<&'a u64>, Vec<&'a mut u64>);

#[derive(Clone)]
struct Probe {
    id: Id,
    record: Arc<Mutex<Record>>,
}

impl Probe {
    /// Records a call, in which `work` runs unless the script has a failure for it.
    fn try_call<R>(&self, work: impl FnOnce(Dice) -> R) -> Option<R> {
        let mut record = self.record.try_lock().expect("the task overlaps itself");
        let Record { stage, spans } = &mut *record;
        let start = stage.clock.fetch_add(1, Relaxed);
        let (id, nth, salt) = (self.id, spans.len(), stage.script.salt);
        let call = Call { id, nth };
        let dice = Dice { salt, call };
        if stage.slow_every > 0 && dice.roll("slow").is_multiple_of(stage.slow_every) {
            dawdle(dice.roll("delay"));
        }
        let fault = stage.script.faults.get(&call).copied();
        if fault == Some(Fault::Cancel) {
            stage.token.cancel();
        }
        let output = matches!(fault, None | Some(Fault::Cancel)).then(|| work(dice));
        spans.push((start, stage.clock.fetch_add(1, Relaxed)));
        drop(record);
        if fault == Some(Fault::Panic) {
            panic_quietly();
        }
        output
    }

    fn call<R>(&self, work: impl FnOnce(Dice) -> R) -> R {
        self.try_call(work).unwrap_or_else(|| panic_quietly())
    }

    fn into_work(self) -> impl FnMut(Items<'_>) -> Result<(), BoxError> + Send {
        move |(reads, mut writes)| {
            let done = self.try_call(|dice| _ = dice.work(&reads, &mut writes));
            done.ok_or_else(|| "scripted".into())
        }
    }

    fn into_test(self) -> impl FnMut(Items<'_>) -> bool + Send {
        move |(reads, mut writes)| self.call(|dice| dice.test(&reads, &mut writes))
    }
}

fn panic_quietly() -> ! {
    resume_unwind(Box::new("scripted"))
}

pub(super) struct Subject {
    graph: Graph<'static>,
    builder: Builder,
}

impl Subject {
    pub(super) fn new(level: &Level) -> Self {
        let mut graph = Graph::new();
        let mut builder = Builder {
            slots: [0; SLOTS].map(|zero| graph.slot(zero)),
            tasks: HashMap::new(),
            probes: Vec::new(),
        };
        builder.fill(&mut graph, level);
        Self { graph, builder }
    }

    pub(super) fn apply(&mut self, edit: &Edit) {
        let Self { graph, builder } = self;
        let task = |id| builder.tasks[id];
        match edit {
            Edit::Add(node) => builder.add(graph, node),
            Edit::Remove(id) => graph.remove_task(task(id)),
            Edit::Replace(node) => builder.set_body(graph, task(&node.id), node),
            Edit::Connect(from, to) => graph.precede(task(from), task(to)),
            Edit::Disconnect(from, to) => assert!(graph.remove_edge(task(from), task(to))),
        }
    }

    pub(super) fn run(
        &mut self,
        executor: &Executor,
        script: &Script,
        manner: Manner,
    ) -> Observation {
        let Self { graph, builder } = self;
        let stage = Arc::new(Stage {
            script: script.clone(),
            slow_every: manner.slow_every,
            ..Stage::default()
        });
        for probe in &builder.probes {
            probe.record.lock().unwrap().stage = Arc::clone(&stage);
        }
        for slot in builder.slots {
            graph[slot] = script.salt;
        }

        let mut options = RunOptions::new().times(script.passes);
        options = options.cancel_on(&stage.token);
        if manner.keep_going {
            options = options.keep_going();
        }
        let result;
        if manner.submit {
            (*graph, result) = executor.submit_with(std::mem::take(graph), options).wait();
        } else {
            result = executor.run_with(graph, options);
        }

        let mut spans = HashMap::new();
        for &Probe { id, ref record } in &builder.probes {
            let mut record = record.try_lock().expect("a task outlives its run");
            let calls = (0..).map(|nth| Call { id, nth });
            spans.extend(calls.zip(record.spans.drain(..)));
        }
        let slots = builder.slots.map(|slot| graph[slot]);
        Observation {
            result,
            spans,
            slots,
        }
    }
}

struct Builder {
    slots: [Slot<u64>; SLOTS],
    tasks: HashMap<Id, Task>,
    probes: Vec<Probe>,
}

impl Builder {
    fn fill(&mut self, graph: &mut Graph<'static>, level: &Level) {
        level.nodes.iter().for_each(|node| self.add(graph, node));
        for (from, to) in &level.edges {
            graph.precede(self.tasks[from], self.tasks[to]);
        }
    }

    fn add(&mut self, graph: &mut Graph<'static>, node: &Node) {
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
        };
        graph.edit(task).name(node.id.to_string());
        self.tasks.insert(node.id, task);
    }

    fn set_body(&mut self, graph: &mut Graph<'static>, task: Task, node: &Node) {
        let (edit, probe) = (graph.edit(task), self.probe(node.id));
        match &node.kind {
            Kind::Placeholder => edit.placeholder(),
            Kind::Work(uses) => edit.try_body_with(self.access(uses), probe.into_work()),
            kind => unreachable!("no edit gives a task the body {kind:?}"),
        };
    }

    fn probe(&mut self, id: Id) -> Probe {
        let record = Arc::default();
        self.probes.push_mut(Probe { id, record }).clone()
    }

    fn access(&self, uses: &Uses) -> (Vec<Read<u64>>, Vec<Write<u64>>) {
        let reads = uses.reads.iter().map(|&slot| self.slots[slot].read());
        let writes = uses.writes.iter().map(|&slot| self.slots[slot].write());
        (reads.collect(), writes.collect())
    }
}
