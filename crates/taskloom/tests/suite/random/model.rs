//! A graph as plain data, and the pure functions that stand for its tasks' work.

use std::hash::{DefaultHasher, Hash, Hasher};

use taskloom::Priority;

/// Unique among all levels of a model.
pub(super) type Id = usize;

pub(super) const SLOTS: usize = 6;

/// How many permits each semaphore has.
pub(super) const PERMITS: [usize; 3] = [1, 1, 2];

/// One graph, outermost or nested.
#[derive(Clone, Debug, Default)]
pub(super) struct Level {
    /// In the order of declaration.
    pub(super) nodes: Vec<Node>,
    pub(super) edges: Vec<(Id, Id)>,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) id: Id,
    pub(super) kind: Kind,
    pub(super) priority: Option<Priority>,
    /// The semaphores of which it holds a permit while it runs.
    pub(super) permits: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Placeholder,
    Work(Uses),
    Condition(Choice),
    /// A multi-condition with this many successors.
    Fork(usize),
    Loop(Uses, Level),
    Branch(Uses, Level, Level),
    /// Work that is done when a future is ready.
    Future(Uses),
    /// Work, and then children side by side.
    Parent(Uses, Family, Vec<Id>),
    Subflow(Uses, Ending, Level),
    Module(Level),
    SharedModule(Level),
}

/// How a body starts its children.
#[derive(Clone, Copy, Debug)]
pub(super) enum Family {
    Runtime(Ending),
    Scope,
    Join,
    Spawn,
}

/// Whether a body waits for what it has started.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Returns,
    Waits,
}

/// No slot is in both lists.
#[derive(Clone, Debug, Default)]
pub(super) struct Uses {
    pub(super) reads: Vec<usize>,
    pub(super) writes: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    /// Any index below this.
    Any(usize),
    /// 0 to go back, and 1 to leave after this many rounds.
    Repeat(usize),
}

/// What goes wrong in one call of a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    /// An error if the body can return one, and a panic otherwise.
    Error,
    Panic,
    /// The body cancels the run, and itself succeeds.
    Cancel,
}

/// One call of a body: the task, and how many calls of it came before in this run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Call {
    pub(super) id: Id,
    pub(super) nth: usize,
}

/// Everything that a call does follows from this.
#[derive(Clone, Copy)]
pub(super) struct Dice {
    pub(super) salt: u64,
    pub(super) call: Call,
}

impl Dice {
    pub(super) fn roll(self, input: impl Hash) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.salt, self.call, input).hash(&mut hasher);
        hasher.finish()
    }

    /// Mixes all that is read into all that is written, so that any other order shows.
    pub(super) fn work(self, reads: &[&u64], writes: &mut [&mut u64]) -> u64 {
        let digest = self.roll((reads, &writes));
        for value in writes {
            **value = self.roll((digest, **value));
        }
        digest
    }

    /// The test of a loop or branch. It never holds four times in a row.
    pub(super) fn test(self, reads: &[&u64], writes: &mut [&mut u64]) -> bool {
        !self.work(reads, writes).is_multiple_of(4) && self.call.nth % 4 != 3
    }

    pub(super) fn choose(self, choice: Choice) -> usize {
        match choice {
            Choice::Any(count) => self.roll(()) as usize % count,
            Choice::Repeat(rounds) => usize::from((self.call.nth + 1).is_multiple_of(rounds)),
        }
    }

    /// Nearly all successors, and an index that none has.
    pub(super) fn fork(self, count: usize) -> Vec<usize> {
        let taken = |index: &usize| !self.roll(index).is_multiple_of(16);
        (0..=count).filter(taken).collect()
    }
}

impl Kind {
    pub(super) fn chooses(&self) -> bool {
        matches!(self, Self::Condition(_) | Self::Fork(_))
    }

    pub(super) fn has_graph(&self) -> bool {
        use Kind::{Branch, Loop, Module, SharedModule, Subflow};
        matches!(
            self,
            Loop(..) | Branch(..) | Subflow(..) | Module(_) | SharedModule(_)
        )
    }

    /// Masks of the slots that are used and that are written, nested graphs included.
    pub(super) fn footprint(&self) -> (u32, u32) {
        let (uses, levels) = match self {
            Self::Placeholder | Self::Condition(_) | Self::Fork(_) => return (0, 0),
            // Their graphs use no slots.
            Self::Module(_) | Self::SharedModule(_) => return (0, 0),
            Self::Work(uses)
            | Self::Future(uses)
            | Self::Parent(uses, ..)
            | Self::Subflow(uses, ..) => (uses, vec![]),
            Self::Loop(uses, body) => (uses, vec![body]),
            Self::Branch(uses, then, otherwise) => (uses, vec![then, otherwise]),
        };
        let mask = |slots: &[usize]| slots.iter().fold(0, |mask, slot| mask | 1 << slot);
        let own = (mask(&uses.reads) | mask(&uses.writes), mask(&uses.writes));
        let nested = levels.into_iter().flat_map(|level| &level.nodes);
        let nested = nested.map(|node| node.kind.footprint());
        nested.fold(own, |a, b| (a.0 | b.0, a.1 | b.1))
    }
}
