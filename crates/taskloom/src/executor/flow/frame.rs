//! The state of a graph during a pass.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::ptr::{self, NonNull};

use super::Run;
use super::guards::Guards;
use super::pace::Pace;
use crate::executor::pool::Header;
use crate::graph::TaskIndex;
use crate::plan::Plan;
use crate::sync::Ordering::Relaxed;
use crate::sync::{AtomicBool, AtomicU32, AtomicUsize, Padded};
use crate::{Error, Graph};

/// The task whose nested graph a frame runs.
#[derive(Clone, Copy, Debug)]
pub(super) struct Owner {
    pub(super) frame: NonNull<Frame>,
    pub(super) task: TaskIndex,
    /// The tokens of that frame that go to whoever ends this one.
    pub(super) tokens: usize,
}

/// A graph's plan with what a pass changes. A graph runs in one place at a time, so it keeps its
/// frame and a rerun allocates nothing.
///
/// Jobs point here. The plain fields are written through `&mut` before a run, and `pace` only
/// between passes, by the one thread that has the frame then.
#[derive(Debug)]
#[repr(C)]
pub(crate) struct Frame {
    header: Header,
    graph: *const Graph<'static>,
    run: *const Run,
    pub(super) owner: Option<Owner>,
    pub(super) plan: Plan,
    pub(super) guards: Guards,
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
            plan: Plan::default(),
            guards: Guards::default(),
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
        if self.plan.has_control_flow() {
            self.guards.rebuild(graph);
        } else {
            self.guards.clear();
        }
        Ok(())
    }

    pub(crate) fn has_nested_graphs(&self) -> bool {
        self.plan.has_nested_graphs()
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
        // SAFETY: the caller's promise.
        let frame = unsafe { graph.as_mut() }.planned_frame()?;
        // SAFETY: the caller's promise.
        frame.header.group = unsafe { &raw const (*run).group };
        frame.graph = graph.as_ptr();
        frame.run = run;
        frame.owner = owner;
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

    /// Puts the labels of the tasks around this frame in front of an error's message.
    pub(super) fn locate(&self, error: Error) -> Error {
        const SHOWN: usize = 8;

        // SAFETY: an owner's task is not over until the frames inside it are.
        let frame_of = |owner: &Owner| unsafe { owner.frame.as_ref() };
        let mut owners = std::iter::successors(self.owner, |owner| frame_of(owner).owner);
        let shown = owners.by_ref().take(SHOWN);
        let error = shown.fold(error, |error, owner| {
            error.inside(frame_of(&owner).graph().tasks.label(owner.task))
        });
        match owners.count() {
            0 => error,
            more => error.inside(format_args!("{more} more")),
        }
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
        } else {
            self.plan.reset_joins();
        }
        !cut_short
    }
}
