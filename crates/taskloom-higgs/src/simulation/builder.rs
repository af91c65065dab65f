//! Setting a simulation up.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use taskloom::Executor;

use super::Simulation;
use super::clock::Clock;
use super::partition::Partition;
use super::slab::{Site, Slab};
use super::time_loop::{self, Output};
use crate::error::{Error, Result};
use crate::files::{Checkpoint, Dump, Folder, Recorder};
use crate::initial::Source;
use crate::kernel::Kernel;
use crate::memory;
use crate::ranks::{Alone, Ranks, Terms, Transport};
use crate::settings::{Settings, Size};

/// What to do about an earlier run in an output folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EarlierRun {
    /// Fail if there is one.
    Refuse,
    /// Delete its files. Other files stay.
    Overwrite,
    /// Continue from its checkpoint, and fail if there is none. Later frames are deleted, to be
    /// written again.
    ///
    /// The settings must be those [of the checkpoint](Settings::from_checkpoint), apart from
    /// `frames`, `checkpoint_every` and the use of the machine. The number of ranks may differ too.
    Resume,
}

/// Says where a [`Simulation`] runs and what it writes.
///
/// ```no_run
/// use taskloom_higgs::{EarlierRun, Settings, Simulation};
///
/// let mut settings = Settings::from_checkpoint("run")?;
/// settings.frames += 10;
/// let builder = Simulation::builder(&settings).record_to("run", EarlierRun::Resume);
/// builder.build()?.run()?;
/// # Ok::<(), taskloom_higgs::Error>(())
/// ```
#[must_use]
pub struct SimulationBuilder {
    settings: Settings,
    executor: Option<Executor>,
    transport: Arc<dyn Transport>,
    folder: Option<(PathBuf, EarlierRun)>,
}

impl SimulationBuilder {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.clone(),
            executor: None,
            transport: Arc::new(Alone),
            folder: None,
        }
    }

    /// Runs on this executor, instead of starting one with the settings' `workers` and `pin`.
    pub fn executor(mut self, executor: &Executor) -> Self {
        self.executor = Some(executor.clone());
        self
    }

    /// Writes the settings, frames, `energy.csv` and checkpoints to `folder`, which is created if
    /// need be.
    pub fn record_to(mut self, folder: impl Into<PathBuf>, earlier: EarlierRun) -> Self {
        self.folder = Some((folder.into(), earlier));
        self
    }

    /// Shares the lattice among the ranks that `transport` connects. Each holds a range of `x`.
    ///
    /// All ranks must build alike, and then make the same calls of [`Simulation::run`],
    /// [`advance`](Simulation::advance) and [`observe`](Simulation::observe). Each reads its part
    /// of an initial file or a checkpoint. The first rank alone writes.
    pub fn transport(mut self, transport: impl Transport) -> Self {
        self.transport = Arc::new(transport);
        self
    }

    /// Sets up the initial data, or reads the checkpoint. If that fails, no file is changed.
    ///
    /// # Errors
    /// A setting is out of range or differs between ranks, `dt` is unstable, the initial data or
    /// the checkpoint cannot be read, or the lattice does not fit in memory. The folder cannot be
    /// written, is in use, or holds an earlier run that is [refused](EarlierRun::Refuse).
    pub fn build<'env>(self) -> Result<Simulation<'env>> {
        let settings = &self.settings;
        settings.check()?;
        let executor = self.executor.map_or_else(|| settings.executor(), Ok)?;
        let ranks = &Ranks::new(self.transport, &executor)?;
        let setup = Setup {
            terms: ranks.greet(settings)?,
            settings,
            ranks,
        };
        let earlier = self.folder.as_ref().map(|(_, earlier)| earlier);
        ranks.agree(format_args!("records with {earlier:?}"))?;

        let mut folder = None;
        let (clock, slabs) = match &self.folder {
            Some((path, EarlierRun::Resume)) => setup.resume(path, &mut folder)?,
            // Making the initial data can take long, so a folder that exists is checked first.
            Some((path, earlier)) if ranks.is_first() && path.exists() => {
                folder = Some(claim(path, *earlier)?);
                setup.start()?
            }
            _ => setup.start()?,
        };
        // An earlier run stays if any rank has failed so far.
        ranks.agree(format_args!("is at step {}", clock.step))?;

        let output = match self.folder {
            None => Output::None,
            Some(_) if !ranks.is_first() => Output::ToFirstRank,
            Some((path, earlier)) => {
                let folder = folder.map_or_else(|| claim(&path, earlier), Ok)?;
                open_files(folder, earlier, &clock)?
            }
        };
        let (graph, slots) = time_loop::build(clock, slabs, output)?;
        Ok(Simulation {
            graph,
            slots,
            has_failed: false,
        })
    }
}

impl fmt::Debug for SimulationBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SimulationBuilder")
            .field("settings", &self.settings)
            .field("folder", &self.folder)
            .finish_non_exhaustive()
    }
}

struct Setup<'a> {
    settings: &'a Settings,
    ranks: &'a Ranks,
    terms: Terms,
}

impl Setup<'_> {
    fn start(&self) -> Result<(Clock, Vec<Slab>)> {
        let source = Source::open(self.settings, self.ranks)?;
        let size = source.size;
        let partition = self.partition(size)?;
        let data = source.load(partition.planes.clone())?;
        let mut slabs = self.empty_slabs(size, partition)?;
        let at_rest = |position| Site {
            phi: data.phi(position),
            ..Site::default()
        };
        let own = time_loop::own_slabs(self.ranks, slabs.len());
        let parallel = self.ranks.executor().parallel();
        let filled = parallel.for_each(&mut slabs[own], |slab| slab.fill(at_rest));
        filled.map_err(Error::from_executor)?;
        Ok((Clock::new(self.settings, size, self.ranks), slabs))
    }

    fn resume(&self, path: &Path, folder: &mut Option<Folder>) -> Result<(Clock, Vec<Slab>)> {
        let (settings, mut checkpoint) = (self.settings, Checkpoint::open(path)?);
        if self.ranks.is_first() {
            *folder = Some(Folder::claim(path)?);
        }
        settings.check_continues(&checkpoint.settings)?;
        if checkpoint.step > settings.total_steps() {
            let least = checkpoint.step.div_ceil(settings.steps_per_frame);
            let message = format!("frames must be at least {least}: the run has come that far");
            return Err(Error::settings(message));
        }
        let size = checkpoint.settings.size.unwrap_or_default();
        let mut slabs = self.empty_slabs(size, self.partition(size)?)?;
        let own = time_loop::own_slabs(self.ranks, slabs.len());
        checkpoint.read_fields(self.ranks, &mut slabs[own])?;
        let mut clock = Clock::new(settings, size, self.ranks);
        (clock.step, clock.history) = (checkpoint.step, checkpoint.history);
        Ok((clock, slabs))
    }

    fn partition(&self, size: Size) -> Result<Partition> {
        let partition = Partition::new(size, self.settings, self.ranks)?;
        let bytes = partition.bytes.saturating_mul(self.terms.tenants as u64);
        memory::require(size, bytes).map_err(|error| match self.ranks.is_alone() {
            true => error,
            false => error.with_note("or spread the ranks over more machines"),
        })?;
        // This also keeps a rank from taking memory before the others have seen what is free.
        self.ranks.agree(format_args!("has a {size} lattice"))?;
        Ok(partition)
    }

    fn empty_slabs(&self, size: Size, partition: Partition) -> Result<Vec<Slab>> {
        let kernel = Kernel::new(self.settings, self.terms.instruction_set, size.sides()[2]);
        let slabs = partition.slabs.into_iter();
        slabs
            .map(|planes| Slab::new(&kernel, size, planes))
            .collect()
    }
}

fn claim(path: &Path, earlier: EarlierRun) -> Result<Folder> {
    let folder = Folder::claim(path)?;
    if earlier == EarlierRun::Refuse {
        folder.require_no_run()?;
    }
    Ok(folder)
}

fn open_files(folder: Folder, earlier: EarlierRun, clock: &Clock) -> Result<Output> {
    match earlier {
        EarlierRun::Resume => folder.remove_frames_from(clock.history.len() as u64)?,
        EarlierRun::Refuse | EarlierRun::Overwrite => folder.remove_run()?,
    }
    let saved_step = (earlier == EarlierRun::Resume).then_some(clock.step);
    let dump = Dump::new(folder.path(), &clock.settings, saved_step);
    let recorder = Recorder::new(folder, &clock.settings, &clock.history)?;
    Ok(Output::Files(Box::new((recorder, dump))))
}
