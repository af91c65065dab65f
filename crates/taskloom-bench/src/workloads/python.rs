//! The Python package, from arrays to an array, beside the command, from files to a file.
//!
//! Each sample is the first run of a new process, on every CPU. Both report their own time, which
//! leaves out the start of the process and the building of the graph. OpenCL's drivers are hidden, as
//! loading one would add the same to both and take longer than the work.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::harness::{Bench, Goal, Measurement, Race, Sample, Skipped, Workload};

pub(super) const WORKLOADS: &[Workload] = &[Workload {
    name: "python/tooth",
    unit: "ns per reconstruction of two slices from 181 projections",
    run: tooth,
}];

const PIPELINE: &str = "[read path=projections.tif, read path=darks.tif ! average, \
    read path=flats.tif ! average] ! flat-field-correct absorption-correct=true \
    ! transpose-projections ! fft ! filter ! ifft crop-width=640 ! backproject axis-pos=296";

/// Runs what `command` makes of the output's path. The checksum covers every bit of the slices.
fn sample(command: impl Fn(&Path) -> Command) -> Result<Sample> {
    let folder = tempfile::tempdir()?;
    let slices = folder.path().join("slices.raw");
    let output = command(&slices)
        .env("OCL_ICD_VENDORS", folder.path())
        .stdin(Stdio::null())
        .output()?;
    let text = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "{text}");
    let (_, seconds) = (text.rsplit_once("Finished in ")).context("no time was reported")?;
    let mut hasher = DefaultHasher::new();
    fs::read(slices)?.hash(&mut hasher);
    Ok(Sample {
        elapsed: Duration::try_from_secs_f64(seconds.trim().trim_end_matches('s').parse()?)?,
        checksum: hasher.finish(),
    })
}

fn tooth(bench: &Bench) -> Result<Vec<Measurement>> {
    let data = env::var_os("TASKLOOM_TEST_DATA").map(|data| Path::new(&data).join("tooth"));
    let program = env::current_exe()?.with_file_name("taskloom");
    let import = Command::new("python3")
        .args(["-c", "import taskloom, tifffile"])
        .output();
    let is_installed = program.exists() && import.is_ok_and(|output| output.status.success());
    let Some(data) = data.filter(|data| is_installed && data.exists()) else {
        let advice = "it needs tooth/ in TASKLOOM_TEST_DATA, `pip install . tifffile` and \
            `cargo build --release -p taskloom-cli`";
        return Err(Skipped(advice.into()).into());
    };

    let python = |slices: &Path| {
        let mut command = Command::new("python3");
        command.args(["-c", include_str!("../../peers/tooth.py")]);
        // OpenBLAS's threads would still be spinning, as they do for a while after NumPy's import.
        command.env("OPENBLAS_NUM_THREADS", "1");
        command.arg(&data).arg(slices);
        command
    };
    let launch = |slices: &Path| {
        let mut command = Command::new(&program);
        let line = format!("{PIPELINE} ! write filename='{}'", slices.display());
        command.current_dir(&data).args(["launch", &line]);
        command
    };
    let mut race = Race::new(bench, Goal::each(1, sample(launch)?.checksum));
    race.enter("taskloom, from Python", |_| sample(python));
    race.enter("taskloom launch", |_| sample(launch));
    race.run_once()
}
