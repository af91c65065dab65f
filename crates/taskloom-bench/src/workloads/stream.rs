//! Pipelines of the stream engine, beside UFO's `ufo-launch` on OpenCL's CPU device if installed.
//!
//! Both report their own time, which leaves out the start of a process. From UFO's is also taken
//! that of the same pipeline on tiny input, so that building its kernels does not count.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use taskloom_stream::{Report, Scheduler, TaskGraph};
use tempfile::tempdir;

use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Workload, count_heap};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "stream/fbp",
        unit: "ns per 1000 pixel updates, three slices of 900 × 1024",
        run: |bench| fbp(bench, 3),
    },
    Workload {
        name: "stream/one-slice",
        unit: "ns per 1000 pixel updates, one slice of 900 × 1024",
        run: |bench| fbp(bench, 1),
    },
    Workload {
        name: "stream/flatfield",
        unit: "ns per 2048² frame, read, corrected and written",
        run: flatfield,
    },
    Workload {
        name: "stream/tiny",
        unit: "ns per 16 × 16 frame through three tasks",
        run: tiny,
    },
    Workload {
        name: "stream/memory",
        unit: "ns per 512² frame, while the heap is counted",
        run: memory,
    },
];

fn scheduler(bench: &Bench) -> Result<Scheduler> {
    Ok(Scheduler::new(&harness::executor(bench.workers())?).with_devices(Vec::new()))
}

fn run(scheduler: &Scheduler, line: &str) -> Result<Report> {
    Ok(scheduler.run(&TaskGraph::parse(line, &taskloom_imaging::registry())?)?)
}

/// The name may also be a link to our own command.
fn has_ufo() -> bool {
    let version = Command::new("ufo-launch").arg("--version").output();
    version.is_ok_and(|output| output.status.success() && !output.stdout.starts_with(b"taskloom"))
}

fn ufo(bench: &Bench, line: &str) -> Result<Duration> {
    let output = Command::new("ufo-launch")
        .arg(line)
        .env("UFO_DEVICE_TYPE", "cpu")
        .env("POCL_MAX_PTHREAD_COUNT", bench.workers().to_string())
        .stdin(Stdio::null())
        .output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let text = String::from_utf8_lossy(&output.stdout);
    let (_, seconds) = text
        .rsplit_once("Finished in ")
        .context("no time was reported")?;
    Ok(Duration::try_from_secs_f64(
        seconds.trim().trim_end_matches('s').parse()?,
    )?)
}

/// Races `ours` and `theirs`, which each give `frames` frames, into one file a frame. `startup` is
/// `theirs` with next to no work.
fn race_to_files(
    bench: &Bench,
    units: u64,
    frames: u64,
    [ours, theirs, startup]: [&str; 3],
) -> Result<Vec<Measurement>> {
    let scheduler = scheduler(bench)?;
    let sample = |line: &str, time: &dyn Fn(&str) -> Result<Duration>| {
        let folder = tempdir()?;
        let path = folder.path().display();
        let elapsed = time(&format!("{line} ! write filename='{path}/%05i.tif'"))?;
        let checksum = run(&scheduler, &format!("read path='{path}' ! null"))?.frames();
        anyhow::Ok(Sample { elapsed, checksum })
    };
    let mut race = Race::new(bench, Goal::each(units, frames));
    race.enter("taskloom", |_| {
        sample(ours, &|line| Ok(run(&scheduler, line)?.time()))
    });
    if has_ufo() {
        // Fills the driver's cache of kernels.
        sample(theirs, &|line| ufo(bench, line))?;
        sample(startup, &|line| ufo(bench, line))?;
        race.enter("ufo", |_| {
            let fixed = sample(startup, &|line| ufo(bench, line))?.elapsed;
            sample(theirs, &|line| Ok(ufo(bench, line)?.saturating_sub(fixed)))
        });
    }
    race.run_once()
}

fn fbp(bench: &Bench, slices: u64) -> Result<Vec<Measurement>> {
    let line = |size: &str, mode: &str| {
        format!(
            "dummy-data {size} init=1 ! fft dimensions=1 ! filter ! ifft dimensions=1 ! backproject mode={mode}"
        )
    };
    let size = format!("width=1024 height=900 number={slices}");
    let lines = [
        line(&size, "texture"),
        line(&size, "nearest"),
        line("width=1024 height=2", "nearest"),
    ];
    race_to_files(
        bench,
        slices * 900 * 1024 * 1024 / 1000,
        slices,
        lines.each_ref().map(String::as_str),
    )
}

/// Writes 16-bit images to `folder`, and returns the pipeline that corrects them.
fn scan(scheduler: &Scheduler, folder: &Path, side: u32, frames: u64) -> Result<String> {
    let mut reads = Vec::new();
    for (name, number, level) in [
        ("projections", frames, 20_000),
        ("dark", 1, 100),
        ("flat", 1, 40_000),
    ] {
        let path = folder.join(format!("{name}{side}"));
        let path = path.display();
        let images = format!(
            "dummy-data width={side} height={side} ! calculate expression='{level} + x % 997' ! loop number={number}"
        );
        run(
            scheduler,
            &format!("{images} ! write bits=16 rescale=false filename='{path}/%05i.tif'"),
        )?;
        reads.push(format!("read path='{path}'"));
    }
    Ok(format!(
        "[{}] ! flat-field-correct absorption-correct=true",
        reads.join(", ")
    ))
}

fn flatfield(bench: &Bench) -> Result<Vec<Measurement>> {
    const FRAMES: u64 = 24;
    let (scheduler, folder) = (scheduler(bench)?, tempdir()?);
    let line = scan(&scheduler, folder.path(), 2048, FRAMES)?;
    let startup = scan(&scheduler, folder.path(), 16, 1)?;
    race_to_files(bench, FRAMES, FRAMES, [&line, &line, &startup])
}

fn tiny(bench: &Bench) -> Result<Vec<Measurement>> {
    let line = |frames| format!("dummy-data width=16 height=16 number={frames} ! flip ! null");
    let scheduler = scheduler(bench)?;
    let mut race = Race::new(bench, Goal::each(200_000, 200_000));
    race.enter("taskloom", |_| {
        let report = run(&scheduler, &line(200_000))?;
        Ok(Sample {
            elapsed: report.time(),
            checksum: report.frames(),
        })
    });
    if has_ufo() {
        // Without `finish` it can exit while the driver still builds the kernel, and then fails.
        let startup = || ufo(bench, &format!("{} finish=true", line(1)));
        startup()?;
        // Its frames go nowhere, so there is nothing to check but its exit code.
        race.enter_with_goal("ufo", Goal::each(20_000, 0), move |_| {
            let elapsed = ufo(bench, &line(20_001))?.saturating_sub(startup()?);
            Ok(Sample {
                elapsed,
                checksum: 0,
            })
        });
    }
    race.run_once()
}

fn memory(bench: &Bench) -> Result<Vec<Measurement>> {
    let scheduler = scheduler(bench)?;
    let measure = |frames: u64| {
        let line =
            format!("dummy-data width=512 height=512 number={frames} ! fft ! filter ! ifft ! null");
        let (report, heap) = count_heap(|| run(&scheduler, &line));
        anyhow::Ok(Measurement {
            runtime: format!("taskloom, {frames} frames"),
            times: vec![report?.time().as_nanos() as f64 / frames as f64],
            figures: vec![("peak_bytes", heap.peak as f64)],
        })
    };
    [100, 1000].into_iter().map(measure).collect()
}
