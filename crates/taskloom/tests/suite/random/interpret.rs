//! What a run that keeps going must do, worked out on one thread from the documented rules.

use std::collections::HashMap;

use super::model::{Call, Dice, Ending, Family, Fault, Id, Kind, Level, Node, SLOTS, Uses};

/// The inputs of one run.
#[derive(Clone, Debug, Default)]
pub(super) struct Script {
    pub(super) salt: u64,
    pub(super) passes: usize,
    pub(super) faults: HashMap<Call, Fault>,
}

/// A call, or a point in the flow that has none.
pub(super) struct Event {
    pub(super) call: Option<Call>,
    /// The earlier events that must be over before this one starts.
    pub(super) causes: Vec<usize>,
    pub(super) permits: Vec<usize>,
    /// False where what a failure skips depends on the schedule, even in a run that keeps going.
    pub(super) may_fail: bool,
}

pub(super) struct Trace {
    pub(super) events: Vec<Event>,
    pub(super) slots: [u64; SLOTS],
    /// Each with the task that is blamed for it.
    pub(super) failures: Vec<(Call, Id)>,
}

pub(super) fn interpret(level: &Level, script: &Script) -> Trace {
    let mut interpreter = Interpreter {
        script,
        calls: HashMap::new(),
        may_fail: true,
        trace: Trace {
            events: Vec::new(),
            slots: [script.salt; SLOTS],
            failures: Vec::new(),
        },
    };
    let start = interpreter.event(None, Vec::new());
    (0..script.passes).try_fold(start, |after, _| interpreter.pass(level, after));
    interpreter.trace
}

struct Interpreter<'a> {
    script: &'a Script,
    calls: HashMap<Id, usize>,
    may_fail: bool,
    trace: Trace,
}

impl Interpreter<'_> {
    /// Returns the event that ends the pass, or `None` if a task failed.
    fn pass(&mut self, level: &Level, after: usize) -> Option<usize> {
        let nodes = &level.nodes;
        let successors = successors(level);
        let (mut strong, mut is_source) = (vec![0; nodes.len()], vec![true; nodes.len()]);
        for (node, successors) in nodes.iter().zip(&successors) {
            for &successor in successors {
                strong[successor] += usize::from(!node.kind.chooses());
                is_source[successor] = false;
            }
        }

        let sources = (0..nodes.len()).filter(|&task| is_source[task]);
        let mut ready: Vec<_> = sources.map(|task| (task, vec![after])).collect();
        let mut arrived = vec![Vec::new(); nodes.len()];
        let (mut ends, failures) = (vec![after], self.trace.failures.len());
        while let Some((task, causes)) = ready.pop() {
            let Some((end, choices)) = self.task(&nodes[task], causes) else {
                continue;
            };
            ends.push(end);
            if nodes[task].kind.chooses() {
                for &chosen in choices.iter().filter_map(|&it| successors[task].get(it)) {
                    arrived[chosen].clear();
                    ready.push((chosen, vec![end]));
                }
                continue;
            }
            for &successor in &successors[task] {
                arrived[successor].push(end);
                if arrived[successor].len() == strong[successor] {
                    ready.push((successor, std::mem::take(&mut arrived[successor])));
                }
            }
        }
        (self.trace.failures.len() == failures).then(|| self.event(None, ends))
    }

    /// Returns the event that ends the task and its choices, or `None` if it failed.
    fn task(&mut self, node: &Node, causes: Vec<usize>) -> Option<(usize, Vec<usize>)> {
        let start = self.event(None, causes);
        match &node.kind {
            Kind::Placeholder => return Some((start, Vec::new())),
            Kind::Module(level) | Kind::SharedModule(level) => {
                return Some((self.pass(level, start)?, Vec::new()));
            }
            _ => {}
        }
        let (mut end, mut dice) = self.call(node.id, node.id, start)?;
        self.trace.events[end].permits.clone_from(&node.permits);
        match &node.kind {
            Kind::Placeholder | Kind::Module(_) | Kind::SharedModule(_) => unreachable!(),
            Kind::Condition(choice) => return Some((end, vec![dice.choose(*choice)])),
            Kind::Fork(count) => return Some((end, dice.fork(*count))),
            Kind::Work(uses) | Kind::Future(uses) => _ = self.lend(uses, dice, Dice::work),
            Kind::Parent(uses, family, children) => {
                self.lend(uses, dice, Dice::work);
                let keeps_going = matches!(family, Family::Runtime(_) | Family::Scope);
                let ends: Vec<_> = self.within(keeps_going, |this| {
                    let call = |&child| Some(this.call(child, node.id, end)?.0);
                    children.iter().map(call).collect()
                });
                let causes = ends.into_iter().chain([Some(end)]).collect::<Option<_>>()?;
                end = self.event(None, causes);
            }
            Kind::Subflow(uses, ending, level) => {
                self.lend(uses, dice, Dice::work);
                end = self.within(*ending == Ending::Returns, |this| this.pass(level, end))?;
            }
            Kind::Loop(uses, body) => {
                while self.lend(uses, dice, Dice::test) {
                    let round = self.pass(body, end)?;
                    (end, dice) = self.call(node.id, node.id, round)?;
                }
            }
            Kind::Branch(uses, then, otherwise) => {
                let holds = self.lend(uses, dice, Dice::test);
                end = self.pass(if holds { then } else { otherwise }, end)?;
            }
        }
        Some((end, Vec::new()))
    }

    /// Interprets nested work, which may or may not keep going after a failure.
    fn within<R>(&mut self, keeps_going: bool, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.may_fail;
        self.may_fail &= keeps_going;
        let output = work(self);
        self.may_fail = outer;
        output
    }

    fn call(&mut self, id: Id, blamed: Id, after: usize) -> Option<(usize, Dice)> {
        let calls = self.calls.entry(id).or_default();
        let call = Call { id, nth: *calls };
        *calls += 1;
        let event = self.event(Some(call), vec![after]);
        if let Some(Fault::Error | Fault::Panic) = self.script.faults.get(&call) {
            self.trace.failures.push((call, blamed));
            return None;
        }
        let salt = self.script.salt;
        Some((event, Dice { salt, call }))
    }

    fn lend<R>(
        &mut self,
        uses: &Uses,
        dice: Dice,
        body: fn(Dice, &[&u64], &mut [&mut u64]) -> R,
    ) -> R {
        let mut slots = self.trace.slots.each_mut().map(Some);
        let mut take = |&slot: &usize| slots[slot].take().unwrap();
        let reads: Vec<_> = uses.reads.iter().map(|slot| &*take(slot)).collect();
        let mut writes: Vec<_> = uses.writes.iter().map(take).collect();
        body(dice, &reads, &mut writes)
    }

    fn event(&mut self, call: Option<Call>, causes: Vec<usize>) -> usize {
        self.trace.events.push(Event {
            call,
            causes,
            permits: Vec::new(),
            may_fail: self.may_fail,
        });
        self.trace.events.len() - 1
    }
}

/// By position. Unlike the real graph, this gives every pair of conflicting uses its own edge.
fn successors(level: &Level) -> Vec<Vec<usize>> {
    let ids = level.nodes.iter().map(|node| node.id);
    let position: HashMap<Id, usize> = ids.zip(0..).collect();
    let mut successors = vec![Vec::new(); level.nodes.len()];
    for (from, to) in &level.edges {
        successors[position[from]].push(position[to]);
    }
    let mut users: Vec<(usize, u32, u32)> = Vec::new();
    for (task, node) in level.nodes.iter().enumerate() {
        let (used, written) = node.kind.footprint();
        if used == 0 {
            continue;
        }
        for &(earlier, its_used, its_written) in &users {
            if used & its_written != 0 || written & its_used != 0 {
                successors[earlier].push(task);
            }
        }
        users.push((task, used, written));
    }
    successors
}
