//! A lattice and its time loop.

mod builder;
mod clock;
mod findings;
mod halo;
mod partition;
mod slab;
mod survey;
mod time_loop;

use std::fmt;
use std::ops::{ControlFlow, Range};

use taskloom::{Executor, Graph};

pub use builder::{EarlierRun, SimulationBuilder};
use clock::Clock;
pub use clock::Progress;
use findings::Findings;
pub use slab::Site;
pub(crate) use slab::Slab;
use survey::Survey;
use time_loop::Slots;

use crate::error::{Error, ErrorKind, Result};
use crate::kernel::InstructionSet;
use crate::observables::Observables;
use crate::settings::{Settings, Size};

/// The fields on a lattice, and the task graph that evolves them.
///
/// The results are the same bit for bit with any number of workers and ranks, under either
/// schedule, and however the steps are divided among calls and checkpoints. `'env` is what the
/// [progress callback](Self::on_progress) may borrow.
pub struct Simulation<'env> {
    graph: Graph<'env>,
    slots: Slots<'env>,
    /// A failed pass leaves the slabs at different steps.
    has_failed: bool,
}

impl Simulation<'_> {
    /// Begins to set up the simulation that `settings` describe. Unless the builder is told
    /// otherwise, it holds the whole lattice and writes nothing.
    pub fn builder(settings: &Settings) -> SimulationBuilder {
        SimulationBuilder::new(settings)
    }
}

impl<'env> Simulation<'env> {
    /// Calls `watch` after every frame, and in between about once a second or more often. If it
    /// breaks on any rank, the run writes a checkpoint and returns early on all.
    pub fn on_progress(&mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + Send + 'env) {
        self.graph[self.slots.watcher] = Box::new(watch);
    }

    /// Runs to the last frame, or until the [callback](Self::on_progress) breaks.
    ///
    /// # Errors
    /// The fields blew up, a file could not be written, or another rank could not be reached. The
    /// last checkpoint is intact then, but this simulation cannot go on.
    pub fn run(&mut self) -> Result<Progress> {
        self.advance(u64::MAX)
    }

    /// Like [`run`](Self::run), but takes at most `steps` steps.
    ///
    /// # Errors
    /// As for `run`.
    pub fn advance(&mut self, steps: u64) -> Result<Progress> {
        let clock = &mut self.graph[self.slots.clock];
        let goal = (clock.settings.total_steps()).min(clock.step.saturating_add(steps));
        clock.goal = goal;
        let mut result = self.together(format_args!("runs to step {goal}"), |simulation| {
            let executor = simulation.executor().clone();
            let result = executor.run(&mut simulation.graph);
            result.map_err(Error::from_executor)
        });
        if let Some((recorder, dump)) = self.slots.files {
            let note = self.graph[dump].abandon();
            result = result.and(self.graph[recorder].write_index());
            if let Some(note) = note {
                result = result.map_err(|error| error.with_note(note));
            }
        }
        result.map(|()| self.progress())
    }

    /// How far the simulation has come.
    pub fn progress(&self) -> Progress {
        self.clock().progress()
    }

    /// What was measured at each frame so far. Frame `n` is the state after `n + 1` times
    /// `steps_per_frame` steps.
    pub fn history(&self) -> &[Observables] {
        &self.clock().history
    }

    /// Measures the present state of the whole lattice, on the calling thread.
    ///
    /// # Errors
    /// The simulation has failed, memory is exhausted, or another rank could not be reached.
    pub fn observe(&mut self) -> Result<Observables> {
        self.together(format_args!("observes"), |Self { graph, slots, .. }| {
            let mut surveys = Vec::new();
            for slab in slots.own.clone() {
                let mut survey = Survey::default();
                survey.measure(slots.around(slab).map(|n| &graph[slots.slabs[n]]), None)?;
                surveys.push(survey);
            }
            let clock = &graph[slots.clock];
            let findings = Findings::pool(&clock.ranks, &Vec::from_iter(&surveys), false)?;
            Ok(Observables::new(&findings.tally, &clock.settings))
        })
    }

    /// The fields at every site of these [planes](Self::planes), with `z` varying fastest and `x`
    /// slowest.
    pub fn sites(&self) -> impl Iterator<Item = Site> {
        self.slabs()
            .flat_map(|slab| slab.positions(1).map(|position| slab.site(position)))
    }

    /// Replaces the fields in these [planes](Self::planes) by a function of `[x, y, z]`. A locked
    /// gauge field stays zero.
    pub fn set_sites(&mut self, mut site: impl FnMut([usize; 3]) -> Site) {
        for &slab in &self.slots.slabs[self.slots.own.clone()] {
            self.graph[slab].fill(&mut site);
        }
    }

    /// The whole lattice.
    pub fn size(&self) -> Size {
        self.graph[self.slots.slabs[0]].size
    }

    /// The values of `x` that this rank holds: all of them, unless the lattice is
    /// [shared](SimulationBuilder::transport).
    pub fn planes(&self) -> Range<usize> {
        let ranks = &self.clock().ranks;
        ranks.share(ranks.own, self.size().sides()[0])
    }

    /// The executor that runs the steps.
    pub fn executor(&self) -> &Executor {
        self.clock().ranks.executor()
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.graph[self.slots.slabs[0]].kernel.instruction_set()
    }

    fn clock(&self) -> &Clock {
        &self.graph[self.slots.clock]
    }

    fn slabs(&self) -> impl Iterator<Item = &Slab> {
        let own = &self.slots.slabs[self.slots.own.clone()];
        own.iter().map(|&slab| &self.graph[slab])
    }

    /// Does `work` that all ranks must do at once, with the ghosts up to date.
    fn together<T>(
        &mut self,
        intent: fmt::Arguments<'_>,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if std::mem::replace(&mut self.has_failed, true) {
            let message = "the simulation has failed, and can go on only from a checkpoint";
            return Err(Error::new(ErrorKind::Executor, message));
        }
        let ranks = self.clock().ranks.clone();
        ranks.agree(intent)?;
        for side in self.slots.sides() {
            let [edge, _] = self.slots.edge_and_ghost(side);
            side.send(&ranks, &self.graph[edge], true)?;
        }
        for side in self.slots.sides() {
            let [_, ghost] = self.slots.edge_and_ghost(side);
            side.receive(&ranks, &mut self.graph[ghost])?;
        }
        let result = work(self)?;
        self.has_failed = false;
        Ok(result)
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("settings", &self.clock().settings)
            .field("step", &self.clock().step)
            .field("planes", &self.planes())
            .finish_non_exhaustive()
    }
}
