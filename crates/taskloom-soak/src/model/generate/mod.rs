//! Random legal graphs whose outcome does not depend on the schedule.
//!
//! A level is a set of *blocks*, each with one way in and one way out. Strong edges lead from lower
//! ranks to higher. Ranks are unrelated to the order of declaration, except among blocks that use
//! slots, where the inferred edges require it.

mod edits;

use fastrand::Rng;
use taskloom::{Partitioner, Priority};

use super::{
    CARRIED, Carry, Choice, Ending, Family, Id, Kind, Level, Node, Pipe, PipeForm, SLOTS, Style,
    Uses, Way,
};

pub(crate) use edits::Edit;

/// What a graph may contain beside bare tasks. The executor has faster paths for graphs that lack
/// some of it.
#[derive(Clone, Copy)]
struct Features {
    slots: bool,
    conditions: bool,
    constructs: bool,
    /// Subflows, modules, futures, local tasks and bodies that start work.
    dynamic: bool,
    /// Semaphores and priorities.
    coordination: bool,
}

/// What the graphs around a level rule out in it.
#[derive(Clone, Copy, Default)]
struct Bans {
    /// No thread waits to run them.
    local_tasks: bool,
    /// A shared graph may not contain a newer one, which a subflow in it would create.
    shared_graphs: bool,
    /// A run that its caller's stop does not reach could wait for a permit that the stop strands.
    carrying: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    entry: Id,
    exit: Id,
    rank: u64,
    may_use_slots: bool,
}

pub(crate) struct Generator {
    pub(crate) rng: Rng,
    features: Features,
    next_id: Id,
    depth: u32,
    bans: Bans,
}

impl Generator {
    pub(crate) fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let everything = rng.u8(..4) == 0;
        let mut has = || everything || rng.u8(..5) < 2;
        let features = Features {
            slots: has(),
            conditions: has(),
            constructs: has(),
            dynamic: has(),
            coordination: has(),
        };
        Self {
            rng,
            features,
            next_id: 0,
            depth: 0,
            bans: Bans::default(),
        }
    }

    /// The outermost level, with the blocks that [`edit`](Self::edit) needs.
    pub(crate) fn graph(&mut self) -> (Level, Vec<Block>) {
        // Small graphs have the most starts and ends for their cost.
        let most = match self.rng.u8(..100) {
            0 => 120,
            1..8 => 40,
            8..50 => 12,
            _ => 4,
        };
        let size = self.rng.usize(most / 2..=most);
        self.level(size, self.features.slots)
    }

    fn level(&mut self, size: usize, slots: bool) -> (Level, Vec<Block>) {
        let mut level = Level::default();
        let first_id = self.next_id as u64;
        let mut blocks: Vec<_> = (0..size).map(|_| self.block(&mut level, slots)).collect();
        for block in blocks.iter_mut().filter(|block| !block.may_use_slots) {
            block.rank = self.rng.u64(first_id..self.next_id as u64);
        }
        for _ in 0..self.rng.usize(..=2 * size) {
            level.edges.extend(self.edge(&blocks));
        }
        // A hub's edges are enough to be shared among workers.
        if size > 32 && self.rng.bool() {
            let hub = blocks[self.rng.usize(..size)];
            let spokes = blocks.iter().filter_map(|&other| ordered(hub, other));
            level.edges.extend(spokes);
        }
        (level, blocks)
    }

    fn edge(&mut self, blocks: &[Block]) -> Option<(Id, Id)> {
        ordered(*self.rng.choice(blocks)?, *self.rng.choice(blocks)?)
    }

    fn block(&mut self, level: &mut Level, slots: bool) -> Block {
        let rank = self.next_id as u64;
        let wired = self.features.conditions && self.rng.u8(..5) == 0;
        let carries = self.features.coordination && !self.bans.carrying && self.rng.u8(..16) == 0;
        let fans = self.rng.u8(..80) == 0;
        let may_use_slots = slots && !wired && !carries && !fans && self.rng.bool();
        let (entry, exit) = if wired {
            self.wired(level)
        } else if carries {
            self.carrying_pair(level)
        } else if fans {
            self.fan(level)
        } else {
            let kind = self.kind(may_use_slots);
            let id = self.add(level, kind);
            (id, id)
        };
        Block {
            entry,
            exit,
            rank,
            may_use_slots,
        }
    }

    /// Enough tasks side by side for the edges into their join to be counted in batches.
    fn fan(&mut self, level: &mut Level) -> (Id, Id) {
        let [first, last] = [(); 2].map(|()| self.add_work(level));
        self.depth += 1;
        for _ in 0..self.rng.u8(9..16) {
            let kind = match self.rng.u8(..8) {
                0 => self.kind(false),
                _ => self.simple_kind(false),
            };
            let middle = self.add(level, kind);
            level.edges.extend([(first, middle), (middle, last)]);
        }
        self.depth -= 1;
        (first, last)
    }

    /// A task that acquires a permit, and one that waits for nothing else to release it.
    fn carrying_pair(&mut self, level: &mut Level) -> (Id, Id) {
        let [first, last] = [Carry::Acquires, Carry::Releases].map(|carry| {
            let id = self.add_work(level);
            level.nodes.last_mut().unwrap().carry = Some(carry);
            id
        });
        level.edges.push((first, last));
        (first, last)
    }

    /// A loop, switch or fork made of conditions. Returns its entry and exit.
    fn wired(&mut self, level: &mut Level) -> (Id, Id) {
        let ends = [(); 2].map(|()| self.simple_kind(false));
        let [exit, entry] = ends.map(|kind| self.add(level, kind));
        let arms = self.rng.usize(1..4);
        let form = self.rng.u8(..3);
        let kind = match form {
            0 => Kind::Condition(Choice::Repeat(arms)),
            // Now and then it can choose nothing, and the flow ends here.
            1 => Kind::Condition(Choice::Any(arms + usize::from(self.rng.u8(..8) == 0))),
            _ => Kind::Fork(arms),
        };
        let choose = self.add(level, kind);
        if form == 0 {
            let (first, last) = self.arm(level);
            let back_or_out = [(choose, first), (choose, exit)];
            level.edges.extend([(entry, first), (last, choose)]);
            level.edges.extend(back_or_out);
            return (entry, exit);
        }
        level.edges.push((entry, choose));
        for _ in 0..arms {
            let (first, mut last) = self.arm(level);
            if form == 1 {
                let merge = self.add(level, Kind::Condition(Choice::Any(1)));
                level.edges.push((last, merge));
                last = merge;
            }
            level.edges.extend([(choose, first), (last, exit)]);
        }
        (entry, exit)
    }

    /// One or two blocks side by side, between a first and a last task.
    fn arm(&mut self, level: &mut Level) -> (Id, Id) {
        let [last, first] = [(); 2].map(|()| self.add_work(level));
        level.edges.push((first, last));
        self.depth += 1;
        for _ in 0..self.nested_size(2) {
            let Block { entry, exit, .. } = self.block(level, false);
            level.edges.extend([(first, entry), (exit, last)]);
        }
        self.depth -= 1;
        (first, last)
    }

    fn kind(&mut self, slots: bool) -> Kind {
        match self.rng.u8(..12) {
            0 if self.features.constructs => Kind::Loop(self.uses(slots), self.nested(slots)),
            1 if self.features.constructs => {
                Kind::Branch(self.uses(slots), self.nested(slots), self.nested(slots))
            }
            2..6 if self.features.dynamic => self.dynamic_kind(slots),
            _ => self.simple_kind(slots),
        }
    }

    fn dynamic_kind(&mut self, slots: bool) -> Kind {
        match self.rng.u8(..20) {
            0..3 => {
                let way = Way::Subflow(self.ending());
                self.nested_kind(way, slots)
            }
            3 => {
                let way = self.pick([Way::Run, Way::RunElsewhere, Way::Submit]);
                self.nested_kind(way, slots)
            }
            4 if !self.bans.shared_graphs => Kind::SharedModule(self.nested_under(Bans {
                local_tasks: true,
                shared_graphs: true,
                ..self.bans
            })),
            4 | 5 => Kind::Module(self.nested(false)),
            6 => Kind::Common,
            7 if !self.bans.local_tasks => Kind::Work(self.uses(slots), Style::Local),
            8 if self.features.coordination => Kind::Work(self.uses(slots), Style::Section),
            7..11 => Kind::Work(self.uses(slots), Style::Future),
            _ => {
                let family = self.family();
                let each = match family {
                    Family::Pipeline(pipe) => pipe.stages,
                    Family::Tree => 2,
                    _ => 1,
                };
                let children = (0..each * self.rng.usize(..5)).map(|_| self.id()).collect();
                Kind::Parent(self.uses(slots), family, children)
            }
        }
    }

    fn nested_kind(&mut self, way: Way, slots: bool) -> Kind {
        let level = self.nested_under(Bans {
            local_tasks: matches!(way, Way::Subflow(Ending::Returns) | Way::Submit),
            carrying: self.bans.carrying || way == Way::Submit,
            ..self.bans
        });
        Kind::Nested(self.uses(slots), way, level)
    }

    fn family(&mut self) -> Family {
        match self.rng.u8(..11) {
            0 | 1 => Family::Runtime(self.ending()),
            2 | 3 => Family::Scope {
                keeps_going: self.rng.bool(),
            },
            4 => Family::Join,
            5 => Family::Spawn,
            6 => Family::Chain,
            7 => {
                use Partitioner::{Adaptive, Dynamic, Guided, Random, Static};
                let size = self.pick([0, 1, 50]);
                let fixed = self.pick([Static, Dynamic, Guided, Random])(size);
                Family::Algorithm(self.pick([Adaptive, fixed]))
            }
            8 => Family::Tree,
            _ => Family::Pipeline(Pipe {
                lines: self.rng.usize(1..=4),
                stages: self.rng.usize(1..=3),
                parallel: self.rng.u8(..) << 1,
                form: self.pick([PipeForm::Task, PipeForm::Call, PipeForm::Stream]),
            }),
        }
    }

    fn ending(&mut self) -> Ending {
        self.pick([Ending::Returns, Ending::Waits])
    }

    fn pick<T, const N: usize>(&mut self, choices: [T; N]) -> T {
        self.rng.choice(choices).unwrap()
    }

    fn simple_kind(&mut self, slots: bool) -> Kind {
        match self.rng.u8(..8) {
            0 => Kind::Placeholder,
            1..4 => Kind::Work(self.uses(slots), Style::Infallible),
            _ => Kind::Work(self.uses(slots), Style::Fallible),
        }
    }

    fn nested_under(&mut self, bans: Bans) -> Level {
        let outer = std::mem::replace(&mut self.bans, bans);
        let level = self.nested(false);
        self.bans = outer;
        level
    }

    fn nested(&mut self, slots: bool) -> Level {
        self.depth += 1;
        let size = self.nested_size(4);
        let (level, _) = self.level(size, slots);
        self.depth -= 1;
        level
    }

    fn nested_size(&mut self, most: usize) -> usize {
        if self.depth > 3 {
            0
        } else {
            self.rng.usize(..=most)
        }
    }

    fn uses(&mut self, slots: bool) -> Uses {
        let mut uses = Uses::default();
        for slot in (0..SLOTS).filter(|_| slots) {
            match self.rng.u8(..8) {
                0 => uses.writes.push(slot),
                1 | 2 => uses.reads.push(slot),
                _ => {}
            }
        }
        uses
    }

    fn id(&mut self) -> Id {
        self.next_id += 1;
        self.next_id - 1
    }

    fn add_work(&mut self, level: &mut Level) -> Id {
        self.add(level, Kind::Work(Uses::default(), Style::Fallible))
    }

    fn add(&mut self, level: &mut Level, kind: Kind) -> Id {
        let (id, mut priority, mut permits) = (self.id(), None, Vec::new());
        if self.features.coordination && self.rng.u8(..4) == 0 {
            priority = Some(self.pick([Priority::Low, Priority::Normal, Priority::High]));
        }
        // A task that held a permit around a graph could starve the tasks in it.
        if self.features.coordination && !kind.has_graph() {
            permits.extend((0..CARRIED).filter(|_| self.rng.u8(..6) == 0));
        }
        level.nodes.push(Node {
            id,
            kind,
            priority,
            permits,
            carry: None,
        });
        id
    }
}

/// The edge between two blocks that respects their ranks.
fn ordered(a: Block, b: Block) -> Option<(Id, Id)> {
    let (first, second) = if a.rank < b.rank { (a, b) } else { (b, a) };
    (a.rank != b.rank).then_some((first.exit, second.entry))
}
