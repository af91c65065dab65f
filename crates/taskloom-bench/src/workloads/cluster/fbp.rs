//! Filtered backprojection from files to files, in both modes.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};

use super::command::{cli, mpirun, require_mpi, run};
use crate::harness::{Bench, Goal, Measurement, Race, Sample};

const SLICES: u64 = 48;

fn launch(mut command: Command, folder: &Path, line: &str) -> Result<Duration> {
    // With no driver in sight, every process computes on the host.
    command.current_dir(folder).env("OCL_ICD_VENDORS", folder);
    let output = run(command.arg("launch").args(line.split(' ')))?;
    let text = String::from_utf8(output.stderr)?;
    let (_, rest) = text
        .split_once("Finished in ")
        .context("no time was reported")?;
    let (seconds, _) = rest.split_once('s').context("the time has no unit")?;
    Ok(Duration::try_from_secs_f64(seconds.parse()?)?)
}

/// The checksum covers every byte of every slice.
fn reconstruct(command: Command, folder: &Path, options: &str) -> Result<Sample> {
    let tasks =
        "read path=sinograms ! fft ! filter ! ifft ! backproject ! write filename=slices/%i.tif";
    let elapsed = launch(command, folder, &format!("{options} {tasks}"))?;
    let mut hasher = DefaultHasher::new();
    for slice in 0..SLICES {
        hasher.write(&fs::read(folder.join(format!("slices/{slice}.tif")))?);
    }
    fs::remove_dir_all(folder.join("slices"))?;
    let checksum = hasher.finish();
    Ok(Sample { elapsed, checksum })
}

pub(super) fn race(bench: &Bench) -> Result<Vec<Measurement>> {
    require_mpi()?;
    let (workers, folder) = (bench.workers(), tempfile::tempdir()?);
    let folder = folder.path();
    let sinograms = format!(
        "dummy-data width=1024 height=900 depth={SLICES} ! calculate expression=x%997 ! slice \
         ! write filename=sinograms/%03i.tif"
    );
    launch(cli()?, folder, &sinograms)?;

    let alone = || reconstruct(cli()?, folder, &format!("--workers {workers}"));
    let mut race = Race::new(bench, Goal::each(SLICES, alone()?.checksum));
    for mode in ["stream", "replicate"] {
        let options = format!("--workers 1 --cluster {mode}");
        race.enter(&format!("taskloom-{mode}"), move |_| {
            reconstruct(mpirun(workers)?, folder, &options)
        });
    }
    race.enter("taskloom-1-process", |_| alone());
    race.run_once()
}
