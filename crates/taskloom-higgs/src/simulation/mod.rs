//! A lattice and its time loop.

mod clock;
mod partition;
mod slab;
mod survey;
mod time_loop;

use std::fmt;
use std::ops::ControlFlow;
use std::path::Path;

use taskloom::{Executor, Graph};

use clock::Clock;
pub use clock::Progress;
use partition::Partition;
use slab::Face;
pub use slab::Site;
pub(crate) use slab::Slab;
use survey::Survey;
use time_loop::Slots;

use crate::error::{Error, ErrorKind, Result};
use crate::files::{Checkpoint, Dump, Folder, Recorder};
use crate::initial::InitialData;
use crate::kernel::{InstructionSet, Kernel};
use crate::memory;
use crate::observables::Observables;
use crate::settings::{Settings, Size};

/// What to do with the files of an earlier run in an output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EarlierRun {
    /// Leave them, and fail.
    Keep,
    /// Delete them. Other files stay.
    Overwrite,
}

/// The fields on a lattice, and the task graph that evolves them.
///
/// The results are the same bit for bit with any number of workers, under either schedule, and
/// however the steps are divided among calls and checkpoints. `'env` is what the
/// [progress callback](Self::on_progress) may borrow.
pub struct Simulation<'env> {
    executor: Executor,
    graph: Graph<'env>,
    slots: Slots<'env>,
    /// A failed pass leaves the slabs at different steps.
    failed: bool,
}

impl<'env> Simulation<'env> {
    /// Sets up the initial data that `settings` describe. Nothing is written unless
    /// [`record_to`](Self::record_to) is called.
    ///
    /// # Errors
    /// A setting is out of range, `dt` is unstable, the initial data cannot be read, or the lattice
    /// does not fit in memory.
    pub fn new(settings: &Settings, executor: &Executor) -> Result<Self> {
        settings.check()?;
        if settings.initial.is_none() {
            partition(settings.size.unwrap_or_default(), settings, executor)?;
        }
        let data = InitialData::for_run(settings)?;
        let size = data.size();
        let mut slabs = empty_slabs(size, settings, executor)?;
        let at_rest = |position| Site {
            phi: data.phi(position),
            ..Site::default()
        };
        let filled = executor
            .parallel()
            .for_each(&mut slabs, |slab| slab.fill(at_rest));
        filled.map_err(Error::from_executor)?;
        drop(data);
        Self::assemble(settings, executor, slabs)
    }

    /// Continues from the checkpoint in `folder`, and records to that folder. Frames later than the
    /// checkpoint are deleted, to be written again.
    ///
    /// `settings` are those [of the checkpoint](Settings::of_checkpoint). Only `frames`,
    /// `checkpoint_every` and the use of the machine may differ.
    ///
    /// # Errors
    /// The checkpoint is missing or damaged, other settings differ, or the folder is in use.
    pub fn resume(
        folder: impl AsRef<Path>,
        settings: &Settings,
        executor: &Executor,
    ) -> Result<Self> {
        let mut checkpoint = Checkpoint::open(folder.as_ref())?;
        let folder = Folder::claim(folder.as_ref())?;
        settings.check()?;
        settings.check_continues(&checkpoint.settings)?;
        if checkpoint.step > settings.total_steps() {
            let least = checkpoint.step.div_ceil(settings.steps_per_frame);
            let message = format!("frames must be at least {least}: the run has come that far");
            return Err(Error::settings(message));
        }
        let size = checkpoint.settings.size.unwrap_or_default();
        let mut slabs = empty_slabs(size, settings, executor)?;
        checkpoint.read_fields(&mut slabs)?;

        let mut simulation = Self::assemble(settings, executor, slabs)?;
        let clock = &mut simulation.graph[simulation.slots.clock];
        (clock.step, clock.history) = (checkpoint.step, checkpoint.history);
        folder.remove_frames_from(clock.history.len() as u64)?;
        simulation.attach(folder, Some(checkpoint.step))?;
        Ok(simulation)
    }

    /// Writes the settings, frames, `energy.csv` and checkpoints to `folder`, which is created if
    /// need be.
    ///
    /// # Errors
    /// The folder cannot be written, is in use, or holds an earlier run that is to be kept; or this
    /// simulation has already taken a step.
    pub fn record_to(&mut self, folder: impl AsRef<Path>, earlier: EarlierRun) -> Result<()> {
        if self.clock().step > 0 {
            return Err(Error::settings(
                "recording must start before the first step",
            ));
        }
        let folder = Folder::claim(folder.as_ref())?;
        match earlier {
            EarlierRun::Keep => folder.require_no_run()?,
            EarlierRun::Overwrite => folder.remove_run()?,
        }
        self.attach(folder, None)
    }

    /// Calls `watch` after every frame, and in between about once a second or more often. If it
    /// breaks, the run writes a checkpoint and returns early.
    pub fn on_progress(&mut self, watch: impl FnMut(Progress) -> ControlFlow<()> + Send + 'env) {
        self.graph[self.slots.watcher] = Box::new(watch);
    }

    /// Runs to the last frame, or until the [callback](Self::on_progress) breaks.
    ///
    /// # Errors
    /// The fields blew up, or a file could not be written. The last checkpoint is intact then, but
    /// this simulation cannot go on.
    pub fn run(&mut self) -> Result<Progress> {
        self.advance(u64::MAX)
    }

    /// Like [`run`](Self::run), but takes at most `steps` steps.
    ///
    /// # Errors
    /// As for `run`.
    pub fn advance(&mut self, steps: u64) -> Result<Progress> {
        if self.failed {
            let message = "the simulation has failed, and can go on only from a checkpoint";
            return Err(Error::new(ErrorKind::Executor, message));
        }
        let clock = &mut self.graph[self.slots.clock];
        clock.goal = clock
            .settings
            .total_steps()
            .min(clock.step.saturating_add(steps));

        let mut result = self
            .executor
            .run(&mut self.graph)
            .map_err(Error::from_executor);
        self.failed = result.is_err();
        let note = self.graph[self.slots.dump].as_mut().and_then(Dump::abandon);
        if let Some(recorder) = &mut self.graph[self.slots.recorder] {
            result = result.and(recorder.write_index());
        }
        match (result, note) {
            (Ok(()), _) => Ok(self.progress()),
            (Err(error), Some(note)) => Err(error.with_note(note)),
            (Err(error), None) => Err(error),
        }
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

    /// Measures the present state, on the calling thread.
    ///
    /// # Errors
    /// There is no memory left for a few rows.
    pub fn observe(&self) -> Result<Observables> {
        let mut surveys = Vec::new();
        for slab in 0..self.slots.slabs.len() {
            let slabs = self
                .slots
                .around(slab)
                .map(|slab| &self.graph[self.slots.slabs[slab]]);
            let mut survey = Survey::default();
            survey.measure(slabs, None)?;
            surveys.push(survey);
        }
        Ok(self.clock().observables(&Vec::from_iter(&surveys)))
    }

    /// The fields at every site, with `z` varying fastest and `x` slowest.
    pub fn sites(&self) -> impl Iterator<Item = Site> {
        let slabs = self.slots.slabs.iter().map(|&slab| &self.graph[slab]);
        slabs.flat_map(|slab| slab.positions(1).map(|position| slab.site(position)))
    }

    /// Replaces the fields by a function of `[x, y, z]`. A locked gauge field stays zero.
    pub fn set_sites(&mut self, mut site: impl FnMut([usize; 3]) -> Site) {
        for &slab in &self.slots.slabs {
            self.graph[slab].fill(&mut site);
        }
    }

    /// The lattice.
    pub fn size(&self) -> Size {
        self.graph[self.slots.slabs[0]].size
    }

    /// The vector instructions in use.
    pub fn instruction_set(&self) -> InstructionSet {
        self.graph[self.slots.slabs[0]].kernel.instruction_set()
    }

    fn clock(&self) -> &Clock {
        &self.graph[self.slots.clock]
    }

    fn assemble(settings: &Settings, executor: &Executor, slabs: Vec<Slab>) -> Result<Self> {
        let Slab { kernel, size, .. } = slabs[0];
        let faces = slabs
            .iter()
            .map(|_| Face::new(&kernel, size))
            .collect::<Result<_>>()?;
        let clock = Clock::new(Settings {
            size: Some(size),
            ..settings.clone()
        });
        let (graph, slots) = time_loop::build(clock, slabs, faces);
        Ok(Self {
            executor: executor.clone(),
            graph,
            slots,
            failed: false,
        })
    }

    fn attach(&mut self, folder: Folder, checkpoint_step: Option<u64>) -> Result<()> {
        let Clock {
            settings, history, ..
        } = self.clock();
        let dump = Dump::new(folder.path(), settings, checkpoint_step);
        let recorder = Recorder::new(folder, settings, history)?;
        self.graph[self.slots.dump] = Some(dump);
        self.graph[self.slots.recorder] = Some(recorder);
        Ok(())
    }
}

impl fmt::Debug for Simulation<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("settings", &self.clock().settings)
            .field("step", &self.clock().step)
            .finish_non_exhaustive()
    }
}

fn partition(size: Size, settings: &Settings, executor: &Executor) -> Result<Partition> {
    let partition = Partition::new(size, settings, executor.workers());
    memory::require(size, partition.bytes)?;
    Ok(partition)
}

fn empty_slabs(size: Size, settings: &Settings, executor: &Executor) -> Result<Vec<Slab>> {
    let kernel = Kernel::new(settings, size.sides()[2])?;
    let slabs = partition(size, settings, executor)?.slabs();
    slabs
        .map(|planes| Slab::new(&kernel, size, planes))
        .collect()
}
