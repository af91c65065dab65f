//! Benchmarks of Taskloom beside oneTBB, OpenMP, rayon, chili and a serial loop.
//!
//! [`harness`] takes and reports samples, [`workloads`] says what to measure, a family to a file,
//! and [`graphs`] holds the shapes and task bodies that the families share.

mod graphs;
mod harness;
mod options;
mod workloads;

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow, ensure};

use crate::harness::{Bench, Report, Skipped};
use crate::options::Options;

fn main() -> ExitCode {
    match run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run() -> Result<()> {
    let options = Options::parse(lexopt::Parser::from_env())
        .map_err(|error| anyhow!("{error} (see --help)"))?;
    let mut out = io::stdout().lock();
    if options.help {
        return Ok(writeln!(out, "{}", options::HELP)?);
    }

    let selected = workloads::matching(&options.filter);
    ensure!(
        !selected.is_empty(),
        "no workload matches {:?} (see --list)",
        options.filter
    );
    if options.list {
        for workload in selected {
            writeln!(out, "{:<28} {}", workload.name, workload.unit)?;
        }
        return Ok(());
    }
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build; pass --release to cargo for figures that count");
    }

    let bench = Bench::new(options.workers, options.samples, options.peers);
    let mut report = Report::new(out, options.format, bench.workers());
    for workload in selected {
        match (workload.run)(&bench) {
            Err(error) if error.is::<Skipped>() => eprintln!("skipping {}: {error}", workload.name),
            measurements => report.add(workload, &measurements.context(workload.name)?)?,
        }
    }
    Ok(report.add_geometric_mean(workloads::HEADLINE)?)
}
