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

pub(super) fn run(args: Args, out: &mut dyn Write) -> Result<()> {
    let folder = args.out.as_deref();
    let resumed = folder.filter(|_| args.resume);
    let mut settings = resumed.map_or_else(|| Ok(Settings::default()), Settings::of_checkpoint)?;
    if let Some(config) = args.config {
        settings.merge_file(config)?;
    }
    args.flags.apply(&mut settings);
    ensure!(
        folder.is_some() || (settings.format == Format::None && !settings.links && !settings.gauss),
        "pass --out DIR for the results, or --format none for a benchmark"
    );

    let executor = settings.executor()?;
    let mut simulation = match resumed {
        Some(folder) => Simulation::resume(folder, &settings, &executor)?,
        None => Simulation::new(&settings, &executor)?,
    };
    let interrupted = watch_signals()?;
    if let (Some(folder), None) = (folder, resumed) {
        record(&mut simulation, folder, args.overwrite)?;
    }
    let (size, start) = (simulation.size(), simulation.progress());
    writeln!(
        out,
        "{size} sites, steps {} to {}, workers: {}, instructions: {}",
        start.step,
        start.total_steps,
        executor.workers(),
        simulation.instruction_set(),
    )?;

    let mut meter = Meter::new(start, size.sites())?;
    simulation.on_progress(move |progress| {
        meter.show(progress);
        match interrupted.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let end = simulation.run()?;
    // This clears the bar.
    drop(simulation);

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

fn record(simulation: &mut Simulation<'_>, folder: &Path, overwrite: bool) -> Result<()> {
    let earlier = if overwrite {
        EarlierRun::Overwrite
    } else {
        EarlierRun::Keep
    };
    simulation
        .record_to(folder, earlier)
        .map_err(|error| match error.kind() {
            ErrorKind::EarlierRun => {
                anyhow!("{error}; pass --resume to continue it, or --overwrite to delete it")
            }
            _ => error.into(),
        })
}

/// The flag is set by the first Ctrl-C, or by a batch system's SIGTERM. A second Ctrl-C ends the
/// process at once.
fn watch_signals() -> Result<Arc<AtomicBool>> {
    let interrupted = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&interrupted))?;
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&interrupted))?;
    }
    Ok(interrupted)
}
