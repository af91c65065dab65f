//! Random legal graphs whose outcome does not depend on the schedule, and random edits of them.
//!
//! A level is a set of *blocks*, each with one way in and one way out. Strong edges lead from lower
//! ranks to higher. Ranks are unrelated to the order of declaration, except among blocks that use
//! slots, where the inferred edges require it.

use fastrand::Rng;
use taskloom::Priority;

use super::model::{Choice, Ending, Family, Id, Kind, Level, Node, PERMITS, SLOTS, Uses};

/// What a graph may contain beside bare tasks.
#[derive(Clone, Copy)]
pub(super) struct Features {
    pub(super) slots: bool,
    pub(super) conditions: bool,
    pub(super) constructs: bool,
    /// Subflows, modules, futures and bodies with children.
    pub(super) dynamic: bool,
    /// Semaphores and priorities.
    pub(super) coordination: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    entry: Id,
    exit: Id,
    rank: u64,
    may_use_slots: bool,
}

#[derive(Debug)]
pub(super) enum Edit {
    Add(Node),
    Remove(Id),
    Replace(Node),
    Connect(Id, Id),
    Disconnect(Id, Id),
}

pub(super) struct Generator {
    pub(super) rng: Rng,
    features: Features,
    next_id: Id,
    depth: u32,
    in_shared_graph: bool,
}

impl Generator {
    pub(super) fn new(seed: u64, features: Features) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            features,
            next_id: 0,
            depth: 0,
            in_shared_graph: false,
        }
    }

    /// The outermost level, with the blocks that [`edit`](Self::edit) needs.
    pub(super) fn graph(&mut self) -> (Level, Vec<Block>) {
        let most = [4, 12, 40, 120][self.rng.usize(..4)];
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
        let may_use_slots = slots && !wired && self.rng.bool();
        let (entry, exit) = if wired {
            self.wired(level)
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
        let [last, first] = [(); 2].map(|()| self.add(level, Kind::Work(Uses::default())));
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
        let ending = [Ending::Returns, Ending::Waits][self.rng.usize(..2)];
        match self.rng.u8(..10) {
            0 | 1 => Kind::Subflow(self.uses(slots), ending, self.nested(false)),
            // A shared graph may not contain a newer one, which a subflow in it would create.
            2 if !self.in_shared_graph => {
                self.in_shared_graph = true;
                let level = self.nested(false);
                self.in_shared_graph = false;
                Kind::SharedModule(level)
            }
            2 | 3 => Kind::Module(self.nested(false)),
            4 | 5 => Kind::Future(self.uses(slots)),
            _ => {
                let runtime = Family::Runtime(ending);
                let families = [runtime, runtime, Family::Scope, Family::Join, Family::Spawn];
                let children = (0..self.rng.u8(..5)).map(|_| self.id()).collect();
                Kind::Parent(
                    self.uses(slots),
                    self.rng.choice(families).unwrap(),
                    children,
                )
            }
        }
    }

    fn simple_kind(&mut self, slots: bool) -> Kind {
        match self.rng.u8(..8) {
            0 => Kind::Placeholder,
            _ => Kind::Work(self.uses(slots)),
        }
    }

    fn nested(&mut self, slots: bool) -> Level {
        self.depth += 1;
        let size = self.nested_size(6);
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

    fn add(&mut self, level: &mut Level, kind: Kind) -> Id {
        let (id, mut priority, mut permits) = (self.id(), None, Vec::new());
        if self.features.coordination && self.rng.u8(..4) == 0 {
            priority = self
                .rng
                .choice([Priority::Low, Priority::Normal, Priority::High]);
        }
        // A task that held a permit around a graph could starve the tasks in it.
        if self.features.coordination && !kind.has_graph() {
            permits.extend((0..PERMITS.len()).filter(|_| self.rng.u8(..6) == 0));
        }
        level.nodes.push(Node {
            id,
            kind,
            priority,
            permits,
        });
        id
    }

    /// Changes the model at random, and returns the steps that do the same to the graph.
    pub(super) fn edit(&mut self, level: &mut Level, blocks: &mut Vec<Block>) -> Vec<Edit> {
        let single = |&index: &usize| blocks[index].entry == blocks[index].exit;
        let singles: Vec<_> = (0..blocks.len()).filter(single).collect();
        match (self.rng.u8(..5), self.rng.choice(singles)) {
            (0, Some(index)) => {
                let id = blocks.swap_remove(index).entry;
                level.nodes.retain(|node| node.id != id);
                level.edges.retain(|&(from, to)| from != id && to != id);
                vec![Edit::Remove(id)]
            }
            (1, Some(index)) => {
                let block = blocks[index];
                let mut nodes = level.nodes.iter_mut();
                let node = nodes.find(|node| node.id == block.entry).unwrap();
                node.kind = self.simple_kind(block.may_use_slots);
                vec![Edit::Replace(node.clone())]
            }
            (2, _) => {
                let leaves_block = |id: &Id| blocks.iter().any(|block| block.exit == *id);
                let edges = level.edges.iter().filter(|(from, _)| leaves_block(from));
                let edge = self.rng.choice(edges.copied().collect::<Vec<_>>());
                level.edges.retain(|&other| Some(other) != edge);
                Vec::from_iter(edge.map(|(from, to)| Edit::Disconnect(from, to)))
            }
            (3, _) => {
                let edge = self.edge(blocks);
                level.edges.extend(edge);
                Vec::from_iter(edge.map(|(from, to)| Edit::Connect(from, to)))
            }
            _ => {
                let (nodes, edges) = (level.nodes.len(), level.edges.len());
                blocks.push(self.block(level, self.features.slots));
                let nodes = level.nodes[nodes..].iter().cloned().map(Edit::Add);
                let edges = level.edges[edges..].iter();
                let edges = edges.map(|&(from, to)| Edit::Connect(from, to));
                nodes.chain(edges).collect()
            }
        }
    }
}

/// The edge between two blocks that respects their ranks.
fn ordered(a: Block, b: Block) -> Option<(Id, Id)> {
    let (first, second) = if a.rank < b.rank { (a, b) } else { (b, a) };
    (a.rank != b.rank).then_some((first.exit, second.entry))
}
