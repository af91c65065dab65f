//! `taskloom higgs run`.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, anyhow, bail, ensure};
use signal_hook::consts::{SIGINT, SIGTERM};
use taskloom_higgs::{EarlierRun, ErrorKind, Format, Settings, Simulation};

use super::flags::Flags;
use super::meter::Meter;
use super::transport::Mpi;
use crate::ranks::{self, World};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Args {
    /// The folder for frames, energy.csv and checkpoints
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A TOML file of settings, named as the flags below; flags win
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Continue from the checkpoint in DIR, with its settings
    #[arg(long, requires = "out", conflicts_with = "overwrite")]
    resume: bool,
    /// Delete the files of an earlier run in DIR
    #[arg(long, requires = "out")]
    overwrite: bool,
    #[command(flatten)]
    flags: Flags,
}

impl Args {
    fn settings(self) -> Result<Settings> {
        let mut settings = match &self.out {
            Some(folder) if self.resume => Settings::from_checkpoint(folder)?,
            _ => Settings::default(),
        };
        if let Some(config) = self.config {
            settings.merge_file(config)?;
        }
        self.flags.apply(&mut settings);
        let writes = settings.format != Format::None || settings.links || settings.gauss;
        ensure!(
            self.out.is_some() || !writes,
            "pass --out DIR for the results, or --format none for a benchmark"
        );
        Ok(settings)
    }
}

pub(super) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let earlier = match (args.resume, args.overwrite) {
        (true, _) => EarlierRun::Resume,
        (_, true) => EarlierRun::Overwrite,
        _ => EarlierRun::Refuse,
    };
    let (folder, settings) = (args.out.clone(), args.settings()?);
    let folder = folder.as_deref();
    let world = (ranks::copies() > 1).then(ranks::join).transpose()?;
    let mut simulation = build(&settings, folder, earlier, world)?;
    let interrupted = watch_signals()?;

    // The first rank speaks for all.
    let speaks = world.is_none_or(|world| world.rank() == 0);
    let (size, start) = (simulation.size(), simulation.progress());
    let mut meter = None;
    if speaks {
        writeln!(
            out,
            "{size} sites, steps {} to {}, {}workers: {}, instructions: {}",
            start.step,
            start.total_steps,
            world.map_or_else(String::new, |world| format!("ranks: {}, ", world.size())),
            simulation.executor().workers(),
            simulation.instruction_set(),
        )?;
        meter = Some(Meter::new(start, size.sites())?);
    }
    simulation.on_progress(move |progress| {
        if let Some(meter) = &mut meter {
            meter.show(progress);
        }
        match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let end = simulation.run()?;
    // This clears the bar.
    drop(simulation);
    if !speaks {
        return Ok(());
    }

    if end.step > start.step {
        writeln!(
            out,
            "{:.1} million site updates a second",
            end.site_updates_per_second / 1e6
        )?;
    }
    match (folder.map(Path::display), end.step < end.total_steps) {
        (Some(folder), true) => bail!(
            "interrupted at step {} of {}; continue with `taskloom higgs run --out {folder} --resume`",
            end.step,
            end.total_steps
        ),
        (None, true) => bail!("interrupted at step {} of {}", end.step, end.total_steps),
        (Some(folder), false) if settings.format != Format::None => {
            writeln!(
                out,
                "The frames are in {folder}; draw them with `taskloom higgs view {folder}`"
            )?;
        }
        _ => {}
    }
    Ok(())
}

fn build(
    settings: &Settings,
    folder: Option<&Path>,
    earlier: EarlierRun,
    world: Option<&'static World>,
) -> Result<Simulation<'static>> {
    let mut builder = Simulation::builder(settings);
    if let Some(folder) = folder {
        builder = builder.record_to(folder, earlier);
    }
    if let Some(world) = world {
        builder = builder.transport(Mpi(world));
    }
    builder.build().map_err(|error| match error.kind() {
        ErrorKind::EarlierRun => {
            anyhow!("{error}; pass --resume to continue it, or --overwrite to delete it")
        }
        _ => error.into(),
    })
}

/// The flag is set by the first Ctrl-C, or by SIGTERM from `mpirun` or a batch system. A second
/// Ctrl-C ends the process at once.
fn watch_signals() -> Result<Arc<AtomicBool>> {
    let interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    Ok(interrupted)
}
