//! A graph as plain data, and the pure functions that stand for its tasks' work.
//!
//! A new kind of task needs a variant here, and an arm in `generate`, `interpret` and `subject::build`.

mod generate;
mod interpret;

use std::hash::{DefaultHasher, Hash, Hasher};

use taskloom::{Partitioner, Priority};

pub(crate) use generate::{Edit, Generator};
pub(crate) use interpret::{Script, Trace, interpret};

/// Unique among all levels of a model.
pub(crate) type Id = usize;

pub(crate) const SLOTS: usize = 6;

/// How many permits each semaphore has.
pub(crate) const PERMITS: [usize; 5] = [1, 1, 2, 2, 1];
/// The semaphore that one task acquires and the next releases. Those before it are held by one task.
pub(crate) const CARRIED: usize = 3;
/// The semaphore that bodies wait for themselves.
pub(crate) const SECTION: usize = 4;

/// One graph, outermost or nested.
#[derive(Clone, Debug, Default)]
pub(crate) struct Level {
    /// In the order of declaration.
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<(Id, Id)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) id: Id,
    pub(crate) kind: Kind,
    pub(crate) priority: Option<Priority>,
    /// The semaphores of which it holds a permit while it runs.
    pub(crate) permits: Vec<usize>,
    pub(crate) carry: Option<Carry>,
}

/// What a task does with the [`CARRIED`] semaphore.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Carry {
    Acquires,
    Releases,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Placeholder,
    Work(Uses, Style),
    Condition(Choice),
    /// A multi-condition with this many successors.
    Fork(usize),
    Loop(Uses, Level),
    Branch(Uses, Level, Level),
    /// Work, and then children.
    Parent(Uses, Family, Vec<Id>),
    /// Work, and then a graph that is built for this call.
    Nested(Uses, Way, Level),
    Module(Level),
    SharedModule(Level),
    /// A turn at the graph that all clients of the executor share.
    Common,
}

/// How plain work is made a task.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    Infallible,
    Fallible,
    /// It is done when a future is ready.
    Future,
    Local,
    /// It is done in a section of the [`SECTION`] semaphore.
    Section,
}

/// How a body starts its children.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Family {
    Runtime(Ending),
    Scope {
        keeps_going: bool,
    },
    /// In a scope, each starts the next two if it succeeds.
    Tree,
    Join,
    Spawn,
    /// Each is spawned to run after the one before, on two executors in turn.
    Chain,
    /// They are the items of a loop, which further algorithms follow.
    Algorithm(Partitioner),
    /// They are the calls of its stages, token by token.
    Pipeline(Pipe),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pipe {
    pub(crate) lines: usize,
    pub(crate) stages: usize,
    /// A mask of the stages that are parallel. The first is not.
    pub(crate) parallel: u8,
    pub(crate) form: PipeForm,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum PipeForm {
    /// An untyped pipeline, as the task of a subflow.
    Task,
    /// A typed one, in a blocking call.
    Call,
    /// A typed one, read as an iterator.
    Stream,
}

/// How a body runs the graph that it has built.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Way {
    Subflow(Ending),
    Run,
    /// On another executor.
    RunElsewhere,
    Submit,
}

/// Whether a body waits for what it has started.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Returns,
    Waits,
}

/// No slot is in both lists.
#[derive(Clone, Debug, Default)]
pub(crate) struct Uses {
    pub(crate) reads: Vec<usize>,
    pub(crate) writes: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Choice {
    /// Any index below this.
    Any(usize),
    /// 0 to go back, and 1 to leave after this many rounds.
    Repeat(usize),
}

/// What goes wrong in one call of a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fault {
    /// An error if the body can return one, and a panic otherwise.
    Error,
    Panic,
    /// The body cancels the run, and itself succeeds.
    Cancel,
}

/// One call of a body: the task, and how many calls of it came before in this run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Call {
    pub(crate) id: Id,
    pub(crate) nth: usize,
}

/// Everything that a call does follows from this.
#[derive(Clone, Copy)]
pub(crate) struct Dice {
    pub(crate) salt: u64,
    pub(crate) call: Call,
}

impl Dice {
    pub(crate) fn roll(self, input: impl Hash) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.salt, self.call, input).hash(&mut hasher);
        hasher.finish()
    }

    /// Mixes all that is read into all that is written, so that any other order shows.
    pub(crate) fn work(self, reads: &[&u64], writes: &mut [&mut u64]) -> u64 {
        let digest = self.roll((reads, &writes));
        for value in writes {
            **value = self.roll((digest, **value));
        }
        digest
    }

    /// The test of a loop or branch. It never holds four times in a row.
    pub(crate) fn test(self, reads: &[&u64], writes: &mut [&mut u64]) -> bool {
        !self.work(reads, writes).is_multiple_of(4) && self.call.nth % 4 != 3
    }

    pub(crate) fn choose(self, choice: Choice) -> usize {
        match choice {
            Choice::Any(count) => self.roll(()) as usize % count,
            Choice::Repeat(rounds) => usize::from((self.call.nth + 1).is_multiple_of(rounds)),
        }
    }

    /// Nearly all successors, and an index that none has.
    pub(crate) fn fork(self, count: usize) -> Vec<usize> {
        let taken = |index: &usize| !self.roll(index).is_multiple_of(16);
        (0..=count).filter(taken).collect()
    }
}

impl Pipe {
    pub(crate) fn is_serial(self, stage: usize) -> bool {
        self.parallel >> stage & 1 == 0
    }
}

impl Level {
    /// Whether it has local tasks that the thread which starts its run must serve.
    pub(crate) fn needs_its_caller(&self) -> bool {
        self.nodes.iter().any(|node| match &node.kind {
            Kind::Work(_, style) => *style == Style::Local,
            Kind::Loop(_, level) | Kind::Module(level) => level.needs_its_caller(),
            Kind::Branch(_, then, otherwise) => {
                then.needs_its_caller() || otherwise.needs_its_caller()
            }
            _ => false,
        })
    }
}

impl Kind {
    pub(crate) fn chooses(&self) -> bool {
        matches!(self, Self::Condition(_) | Self::Fork(_))
    }

    pub(crate) fn has_graph(&self) -> bool {
        use Kind::{Branch, Loop, Module, Nested, SharedModule};
        matches!(
            self,
            Loop(..) | Branch(..) | Nested(..) | Module(_) | SharedModule(_)
        )
    }

    /// Masks of the slots that are used and that are written, nested graphs included.
    pub(crate) fn footprint(&self) -> (u32, u32) {
        let (uses, levels) = match self {
            Self::Placeholder | Self::Condition(_) | Self::Fork(_) => return (0, 0),
            // Their graphs use no slots.
            Self::Module(_) | Self::SharedModule(_) | Self::Common => return (0, 0),
            Self::Work(uses, _) | Self::Parent(uses, ..) | Self::Nested(uses, ..) => (uses, vec![]),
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
