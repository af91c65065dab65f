//! The state of a graph during a pass.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::Run;
use super::gates::Gates;
use super::guards::{self, Guards};
use super::pace::Pace;
use crate::executor::pool::{Header, Pool};
use crate::graph::TaskIndex;
use crate::observe::{Planned, ShapeMemo};
use crate::plan::{Care, Plan};
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, AtomicU32, AtomicUsize, Padded};
use crate::{Error, ErrorKind, Graph, Priority};

/// How deep subflows nest. It turns an endless recursion into an error before memory runs out.
const MAX_DEPTH: u32 = 1 << 20;

/// The task whose nested graph a frame runs.
#[derive(Clone, Copy)]
pub(super) struct Owner {
    pub(super) frame: NonNull<Frame>,
    pub(super) task: TaskIndex,
    /// The tokens of that frame that go to whoever ends this one.
    pub(super) tokens: usize,
    /// How many frames are around this one.
    pub(super) depth: u32,
}

/// A graph's plan with what a pass changes. A graph runs in one place at a time, so it keeps its
/// frame and a rerun allocates nothing.
///
/// Jobs point here. The plain fields are written through `&mut` before a run, and `pace` only
/// between passes, by the one thread that has the frame then.
#[repr(C)]
pub(crate) struct Frame {
    header: Header,
    graph: *const Graph<'static>,
    run: *const Run,
    pub(super) owner: Option<Owner>,
    /// Whether the run has all tasks treated with care.
    pub(super) care: Care,
    /// Whether tasks that are treated with care may have a gate to pass or slots to take.
    pub(super) has_formalities: bool,
    pub(super) plan: Plan,
    pub(super) guards: Guards,
    pub(super) gates: Gates,
    pub(crate) shape_memo: ShapeMemo,
    pub(super) pace: Cell<Pace>,
    /// How many positions a sweep covered before it was split. Those tasks ignore their counters.
    pub(super) swept: AtomicU32,
    /// Whether a task failed or was skipped, so that its edges did not fire.
    pub(super) cut_short: AtomicBool,
    /// The pass is over when all tokens have come back; see the module's documentation.
    pub(super) tokens: Padded<AtomicUsize>,
}

// SAFETY: the pointers are followed only during a run, which sets them first.
unsafe impl Send for Frame {}

impl Default for Frame {
    fn default() -> Self {
        Self {
            header: Header {
                execute: super::execute,
                group: ptr::null(),
            },
            graph: ptr::null(),
            run: ptr::null(),
            owner: None,
            care: Care::AS_PLANNED,
            has_formalities: false,
            plan: Plan::default(),
            guards: Guards::default(),
            gates: Gates::default(),
            shape_memo: ShapeMemo::default(),
            pace: Cell::default(),
            swept: AtomicU32::new(0),
            cut_short: AtomicBool::new(false),
            tokens: Padded::default(),
        }
    }
}

impl Frame {
    pub(crate) fn replan(&mut self, graph: &Graph<'_>) -> Result<(), Error> {
        self.plan.rebuild(graph)?;
        self.pace.take();
        self.guards.clear();
        if self.plan.has_control_flow() {
            self.guards.rebuild(graph);
        }
        self.gates.rebuild(graph, self.plan.has_control_flow())?;
        if self.gates.can_doom() {
            self.plan.take_care_of(0..graph.tasks.span());
        }
        self.has_formalities = self.guards.covers_slots() || !self.gates.is_empty();
        Ok(())
    }

    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// A bound frame, as observers and profiles see it.
    #[inline]
    pub(super) fn planned(&self) -> Planned<'_> {
        Planned {
            graph: self.graph(),
            plan: &self.plan,
            memo: &self.shape_memo,
            key: ptr::from_ref(self).addr(),
        }
    }

    /// Makes the frame of `graph` part of `run`, planning the graph if need be.
    ///
    /// # Safety
    /// Nothing else uses or moves the graph, and `run` stays alive, for as long as the frame is used.
    #[inline]
    pub(super) unsafe fn bind(
        mut graph: NonNull<Graph<'static>>,
        run: *const Run,
        owner: Option<Owner>,
    ) -> Result<NonNull<Frame>, Error> {
        if owner.is_some_and(|owner| owner.depth > MAX_DEPTH) {
            let message = format!("subflows nest more than {MAX_DEPTH} deep");
            return Err(Error::new(ErrorKind::InvalidInput, message));
        }
        // SAFETY: the caller's promise.
        let frame = unsafe { graph.as_mut() }.planned_frame()?;
        // SAFETY: the caller's promise.
        let (group, priority) = unsafe { (&raw const (*run).group, (*run).priority) };
        frame.header.group = group;
        frame.graph = graph.as_ptr();
        frame.run = run;
        frame.owner = owner;
        frame.care = match priority {
            Priority::Normal => Care::AS_PLANNED,
            _ => Care::FOR_ALL,
        };
        Ok(NonNull::from(frame))
    }

    #[inline]
    pub(super) fn graph(&self) -> &Graph<'static> {
        // SAFETY: only a bound frame is shared, and the contract of `bind` holds for it. The parts
        // of a graph that are not `Sync` are not used during a run.
        unsafe { &*self.graph }
    }

    #[inline]
    pub(super) fn run(&self) -> &Run {
        // SAFETY: as for `graph`.
        unsafe { &*self.run }
    }

    #[inline]
    pub(super) fn run_ptr(&self) -> *const Run {
        self.run
    }

    #[inline]
    pub(super) fn depth(&self) -> u32 {
        self.owner.map_or(0, |owner| owner.depth)
    }

    /// This frame, that of its owner, and so on.
    pub(super) fn lineage(&self) -> impl Iterator<Item = &Frame> {
        std::iter::successors(Some(self), |frame| {
            // SAFETY: an owner's task is not over until the frames inside it are.
            Some(unsafe { frame.owner?.frame.as_ref() })
        })
    }

    #[inline]
    pub(super) fn needs_care(&self, task: TaskIndex) -> bool {
        self.plan.node(task).needs(self.care)
    }

    #[inline]
    pub(super) fn has_priorities(&self) -> bool {
        self.care != Care::AS_PLANNED || self.gates.has_priorities
    }

    #[inline]
    pub(super) fn priority_of(&self, task: TaskIndex) -> Priority {
        if !self.has_priorities() {
            return Priority::Normal;
        }
        let own = self.gates.of(task).and_then(|gate| gate.priority);
        own.unwrap_or(self.run().priority)
    }

    /// Marks ready a task that needs care, or fails the run if it is busy. `alone` says that no other
    /// thread has work in this frame.
    #[inline]
    pub(super) fn admit(&self, task: TaskIndex, alone: bool, pool: &Pool) -> bool {
        let admitted = self.guards.make_busy(task, alone);
        if !admitted {
            self.fail(guards::overlap(self.graph(), task), pool);
        }
        admitted
    }

    /// A chosen task runs whatever its strong predecessors have done, and forgets those that have.
    #[inline]
    pub(super) fn admit_chosen(&self, task: TaskIndex, alone: bool, pool: &Pool) -> bool {
        let node = self.plan.node(task);
        if node.needed() > 1 {
            node.arrived.store(0, Relaxed);
        }
        self.admit(task, alone, pool)
    }

    /// Records an error, with the labels of the tasks around this frame in front of its message.
    #[cold]
    pub(super) fn fail(&self, mut error: Error, pool: &Pool) {
        const SHOWN: u32 = 8;

        self.cut_short.store(true, Relaxed);
        for (inner, outer) in self
            .lineage()
            .zip(self.lineage().skip(1))
            .take(SHOWN as usize)
        {
            let owner = inner.owner.expect("it has an outer frame");
            error = error.inside(outer.graph().tasks.label(owner.task));
        }
        if self.depth() > SHOWN {
            error = error.inside(format_args!("{} more", self.depth() - SHOWN));
        }
        self.run().fail(error, pool);
    }

    /// Leaves the frame as a new pass needs it, and returns whether this one ran to its end. The
    /// caller has all the tokens.
    #[inline]
    pub(super) fn end_counted_pass(&self) -> bool {
        let pace = self.pace.get();
        self.pace.set(match self.swept.load(Relaxed) {
            0 => pace.after_counted_pass(),
            _ => pace.after_split_sweep(),
        });
        self.swept.store(0, Relaxed);
        let cut_short = self.cut_short.load(Relaxed);
        if cut_short {
            self.cut_short.store(false, Relaxed);
            self.plan.reset_all();
            self.gates.reset();
        } else {
            self.plan.reset_joins();
        }
        !cut_short
    }
}
