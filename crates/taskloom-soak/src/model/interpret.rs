//! What a run that keeps going must do, worked out on one thread from the documented rules.

use std::collections::{BTreeMap, HashMap};

use super::{
    CARRIED, Call, Dice, Ending, Family, Fault, Id, Kind, Level, Node, SECTION, SLOTS, Style, Uses,
    Way,
};

/// The inputs of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    pub(crate) salt: u64,
    pub(crate) passes: usize,
    pub(crate) faults: BTreeMap<Call, Fault>,
}

/// A call, or a point in the flow that has none.
pub(crate) struct Event {
    pub(crate) call: Option<Call>,
    /// The earlier events that must be over before this one starts.
    pub(crate) causes: Vec<usize>,
    pub(crate) permits: Vec<usize>,
    /// Whether a failure beside it may have it skipped, even in a run that keeps going.
    pub(crate) optional: bool,
}

pub(crate) struct Trace {
    pub(crate) events: Vec<Event>,
    pub(crate) slots: [u64; SLOTS],
    /// Each with the task that is blamed for it.
    pub(crate) failures: Vec<(Call, Id)>,
}

pub(crate) fn interpret(level: &Level, script: &Script) -> Trace {
    let mut interpreter = Interpreter {
        script,
        calls: HashMap::new(),
        blamed: None,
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
    /// The task that answers for failures inside it, if there is one.
    blamed: Option<Id>,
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
            Kind::Placeholder | Kind::Common => return Some((start, Vec::new())),
            Kind::Module(level) | Kind::SharedModule(level) => {
                return Some((self.pass(level, start)?, Vec::new()));
            }
            _ => {}
        }
        let outcome = self.call(node.id, node.id, start);
        let permits = &mut self.trace.events.last_mut().unwrap().permits;
        permits.extend(&node.permits);
        permits.extend(node.carry.map(|_| CARRIED));
        permits.extend(matches!(node.kind, Kind::Work(_, Style::Section)).then_some(SECTION));
        let (mut end, mut dice) = outcome?;
        match &node.kind {
            Kind::Placeholder | Kind::Common | Kind::Module(_) | Kind::SharedModule(_) => {
                unreachable!()
            }
            Kind::Condition(choice) => return Some((end, vec![dice.choose(*choice)])),
            Kind::Fork(count) => return Some((end, dice.fork(*count))),
            Kind::Work(uses, _) => _ = self.lend(uses, dice, Dice::work),
            Kind::Parent(uses, family, children) => {
                self.lend(uses, dice, Dice::work);
                let work = |this: &mut Self| this.children(node.id, *family, children, end);
                end = match family {
                    Family::Runtime(_) | Family::Scope { keeps_going: true } => work(self),
                    _ => self.stopping_at_a_failure(node.id, work),
                }?;
            }
            Kind::Nested(uses, way, level) => {
                self.lend(uses, dice, Dice::work);
                end = match way {
                    Way::Subflow(Ending::Returns) => self.pass(level, end),
                    _ => self.stopping_at_a_failure(node.id, |this| this.pass(level, end)),
                }?;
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

    /// Returns the event that follows the last child, or `None` if one failed.
    fn children(&mut self, parent: Id, family: Family, ids: &[Id], after: usize) -> Option<usize> {
        let mut ends: Vec<Option<usize>> = Vec::new();
        for (child, &id) in ids.iter().enumerate() {
            let awaited = awaited_siblings(family, child).into_iter().flatten();
            let causes = awaited.map(|sibling| ends[sibling]).chain([Some(after)]);
            let causes: Option<Vec<_>> = causes.collect();
            ends.push(causes.and_then(|causes| {
                let start = self.event(None, causes);
                Some(self.call(id, parent, start)?.0)
            }));
        }
        let causes = ends
            .into_iter()
            .chain([Some(after)])
            .collect::<Option<_>>()?;
        Some(self.event(None, causes))
    }

    /// Interprets work of `task` that does not keep going, whatever its run does.
    fn stopping_at_a_failure(
        &mut self,
        task: Id,
        work: impl FnOnce(&mut Self) -> Option<usize>,
    ) -> Option<usize> {
        let (outer, first) = (self.blamed, self.trace.events.len());
        self.blamed = outer.or(Some(task));
        let end = work(self);
        self.blamed = outer;
        if end.is_none() {
            let events = &mut self.trace.events[first..];
            events.iter_mut().for_each(|event| event.optional = true);
        }
        end
    }

    fn call(&mut self, id: Id, blamed: Id, after: usize) -> Option<(usize, Dice)> {
        let calls = self.calls.entry(id).or_default();
        let call = Call { id, nth: *calls };
        *calls += 1;
        let event = self.event(Some(call), vec![after]);
        if let Some(Fault::Error | Fault::Panic) = self.script.faults.get(&call) {
            self.trace
                .failures
                .push((call, self.blamed.unwrap_or(blamed)));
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
            optional: false,
        });
        self.trace.events.len() - 1
    }
}

/// The positions of the earlier children that the one at `child` must follow.
fn awaited_siblings(family: Family, child: usize) -> [Option<usize>; 2] {
    match family {
        Family::Tree => [child.checked_sub(1).map(|others| others / 2), None],
        Family::Chain => [child.checked_sub(1), None],
        Family::Pipeline(pipe) => {
            let stage = child % pipe.stages;
            // The first stage follows the last stage of the line's previous token.
            let back_on_the_line = match stage {
                0 => (pipe.lines - 1) * pipe.stages + 1,
                _ => 1,
            };
            let forerunner = child.checked_sub(pipe.stages);
            [
                child.checked_sub(back_on_the_line),
                forerunner.filter(|_| pipe.is_serial(stage)),
            ]
        }
        _ => [None, None],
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
