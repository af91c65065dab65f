//! MPI ranks of one worker each, beside one process with as many workers.
//!
//! Both are the `taskloom` command, which must lie beside this program and have the feature `mpi`.
//! It reports its own time, which leaves out the start of the processes.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::harness::{Bench, Goal, Measurement, Race, Sample, Skipped, Workload};

#[path = "../../../taskloom-cli/tests/support/loopback.rs"]
mod loopback;

pub(super) const WORKLOADS: &[Workload] = &[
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

/// The command as one process.
fn cli() -> Result<Command> {
    Ok(Command::new(program()?))
}

/// The command as ranks on this machine, each bound to a CPU.
fn mpirun(ranks: usize) -> Result<Command> {
    let mut command = Command::new("mpirun");
    command
        .args(["-n", &ranks.to_string(), "--allow-run-as-root"])
        .args(["--use-hwthread-cpus", "--bind-to", "hwthread"])
        .env("LD_PRELOAD", loopback::preload())
        .env("OMPI_MCA_btl_tcp_if_include", "127.0.0.1/8")
        .env("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8")
        .arg(program()?);
    Ok(command)
}

fn program() -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name("taskloom"))
}

/// Returns what the command printed.
fn run(command: &mut Command) -> Result<String> {
    let output = command.stdin(Stdio::null()).output()?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{complaint}");
    Ok(String::from_utf8(output.stdout)?)
}

fn require_mpi() -> Result<()> {
    let advice = "it needs Open MPI and `cargo build --release -p taskloom-cli --features mpi`";
    let listed = run(mpirun(1)?.args(["query", "--list"]));
    listed.map(drop).map_err(|_| Skipped(advice.into()).into())
}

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
        let text = run(command.current_dir(&folder).args(line.split(' ')))?;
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
