//! MPI ranks of one worker each, beside one process with as many workers.
//!
//! Both are the `taskloom` command, which must lie beside this program and have the feature `mpi`.
//! It reports its own time, which leaves out the start of the processes.

mod command;
mod fbp;

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};

use self::command::{cli, mpirun, require_mpi, run};
use crate::harness::{Bench, Goal, Measurement, Race, Sample, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "cluster/fbp",
        unit: "ns per slice of 900 × 1024, of 48",
        run: fbp::race,
    },
    Workload {
        name: "cluster/higgs",
        unit: "ns per site update at 128³",
        run: |bench| higgs(bench, 128, 100),
    },
    Workload {
        name: "cluster/small-higgs",
        unit: "ns per site update at 64³",
        run: |bench| higgs(bench, 64, 600),
    },
];

fn higgs(bench: &Bench, side: u64, steps: u64) -> Result<Vec<Measurement>> {
    require_mpi()?;
    let (workers, updates) = (bench.workers(), side.pow(3) * steps);
    // The checksum covers the energies after the last step.
    let once = move |mut command: Command, workers: usize| -> Result<Sample> {
        let folder = tempfile::tempdir()?;
        let line = format!(
            "higgs run --out . --format none --checkpoint-every 0 --size {side} --frames 1 \
             --steps-per-frame {steps} --workers {workers}"
        );
        let output = run(command.current_dir(&folder).args(line.split(' ')))?;
        let text = String::from_utf8(output.stdout)?;
        let mut lines = text.lines();
        let millions = lines.find_map(|line| line.strip_suffix(" million site updates a second"));
        let millions: f64 = millions.context("no speed was reported")?.parse()?;
        let mut hasher = DefaultHasher::new();
        fs::read(folder.path().join("energy.csv"))?.hash(&mut hasher);
        Ok(Sample {
            elapsed: Duration::try_from_secs_f64(updates as f64 / (millions * 1e6))?,
            checksum: hasher.finish(),
        })
    };
    let mut race = Race::new(bench, Goal::each(updates, once(cli()?, workers)?.checksum));
    race.enter("taskloom-ranks", move |repeats| {
        repeat(repeats, || once(mpirun(workers)?, 1))
    });
    race.enter("taskloom-1-process", move |repeats| {
        repeat(repeats, || once(cli()?, workers))
    });
    race.run()
}

fn repeat(repeats: u64, mut once: impl FnMut() -> Result<Sample>) -> Result<Sample> {
    let (mut elapsed, mut checksum) = (Duration::ZERO, 0u64);
    for _ in 0..repeats {
        let sample = once()?;
        elapsed += sample.elapsed;
        checksum = checksum.wrapping_add(sample.checksum);
    }
    Ok(Sample { elapsed, checksum })
}
