//! `taskloom runjson`.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{ArgAction, ValueEnum};
use taskloom_stream::{Registry, Scheduler, TaskGraph};

use crate::launch::{self, RunOptions};

#[derive(clap::Args)]
#[command(version, disable_version_flag = true)]
pub(crate) struct Args {
    /// The graph, as `taskloom launch --dump` writes it
    file: PathBuf,
    /// How tasks get devices
    #[arg(short, long, default_value = "dynamic")]
    scheduler: Mapping,
    /// Print version
    #[arg(short, long, action = ArgAction::Version)]
    version: (),
    #[command(flatten)]
    options: RunOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mapping {
    /// Frames go to all devices in turn
    Dynamic,
    /// Each node stays on its `device`
    Fixed,
}

fn load(path: &Path, registry: &Registry) -> Result<TaskGraph> {
    const MAX_BYTES: usize = 16 << 20;
    let mut bytes = Vec::new();
    File::open(path)?
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_BYTES, "the file is larger than 16 MiB");
    let text = str::from_utf8(&bytes)
        .ok()
        .filter(|text| !text.contains('\0'));
    let text = text.context("the file is not UTF-8 text; save it as that")?;
    Ok(TaskGraph::from_json(text, registry)?)
}

pub(crate) fn run(args: Args) -> Result<()> {
    let registry = launch::registry();
    let graph = load(&args.file, &registry).with_context(|| args.file.display().to_string())?;
    let scheduler = match args.scheduler {
        Mapping::Dynamic => Scheduler::new,
        Mapping::Fixed => Scheduler::fixed,
    };
    launch::execute(&graph, &registry, scheduler, &args.options)
}
