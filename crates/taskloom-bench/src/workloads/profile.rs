//! What it costs to record a profile, and to open and zoom one of ten million tasks.

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use anyhow::Result;
use taskloom::{Executor, Pipeline, Profiler};
use taskloom_profile::__private::{Viewer, Window};
use taskloom_profile::Profile;
use tempfile::NamedTempFile;

use super::rerun::{Entry, taskloom_graph};
use super::{PER_TASK_RERUN, SIDE};
use crate::graphs::{self, Load, Shape, Words};
use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Workload};

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "profile/overhead",
        unit: PER_TASK_RERUN,
        run: |bench| overhead(bench, Entry::Direct),
    },
    Workload {
        name: "profile/gated-overhead",
        unit: PER_TASK_RERUN,
        run: |bench| overhead(bench, Entry::Gated),
    },
    Workload {
        name: "profile/scope-overhead",
        unit: "ns per task of a scope",
        run: |bench| loose_overhead(bench, scope),
    },
    Workload {
        name: "profile/stage-overhead",
        unit: "ns per call of a pipeline's stage",
        run: |bench| loose_overhead(bench, pipeline),
    },
    Workload {
        name: "profile/open",
        unit: "ns to open and index a profile of ten million tasks",
        run: |bench| {
            open(bench, |profile| {
                Viewer::new(profile).answer(&Window::new(0..u64::MAX, 1920))
            })
        },
    },
    Workload {
        name: "profile/summary",
        unit: "ns to open and summarise a profile of ten million tasks, predictions included",
        run: |bench| open(bench, |profile| profile.summary(20)),
    },
    Workload {
        name: "profile/zoom",
        unit: "ns per zoom into a profile of ten million tasks",
        run: zoom,
    },
];

const LOOSE_TASKS: u64 = 1000;
const LARGE_PASSES: usize = 10;
const LARGE_TASKS: u64 = (LARGE_PASSES as u64) * (SIDE as u64).pow(2);

fn record<T>(executor: &Executor, path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let profiler = Profiler::create(path)?;
    profiler.attach(executor)?;
    let result = work()?;
    profiler.finish()?;
    Ok(result)
}

/// A wavefront of tiny tasks while it is recorded (`taskloom`) and while it is not (`unprofiled`).
/// The graph's edges are written once a recording, before the clock starts; `first_run_` figures
/// are for one run that includes them.
fn overhead(bench: &Bench, entry: Entry) -> Result<Vec<Measurement>> {
    let (shape, file) = (Shape::wavefront(SIDE), NamedTempFile::new()?);
    let words = Words::new(shape.tasks(), Load::TINY);
    let (executor, mut graph) = (
        harness::executor(bench.workers())?,
        taskloom_graph(&shape, &words, entry),
    );

    let mut race = Race::new(bench, words.goal());
    race.enter("taskloom", |repeats| {
        record(&executor, file.path(), || {
            words.sample(|| Ok(executor.run(&mut graph)?))?;
            words.sample(|| Ok(executor.run_n(&mut graph, repeats as usize)?))
        })
    });
    let unprofiled = taskloom_graph(&shape, &words, entry);
    race.enter(
        "unprofiled",
        graphs::rerunning(executor.clone(), unprofiled, &words),
    );
    let mut measurements = race.run()?;

    let mut per_task = |passes| -> Result<(f64, f64)> {
        let run = || words.sample(|| Ok(executor.run_n(&mut graph, passes)?));
        let (sample, tasks) = (
            record(&executor, file.path(), run)?,
            (passes * shape.tasks()) as f64,
        );
        Ok((
            sample.elapsed.as_nanos() as f64 / tasks,
            fs::metadata(file.path())?.len() as f64 / tasks,
        ))
    };
    let (once, twice) = (per_task(1)?, per_task(2)?);
    measurements[0].figures = vec![
        (
            "overhead_ns",
            measurements[0].median() - measurements[1].median(),
        ),
        ("file_bytes_per_task", 2.0 * twice.1 - once.1),
        ("first_run_ns", once.0),
        ("first_run_file_bytes_per_task", once.1),
    ];
    Ok(measurements)
}

/// Tasks of no graph while they are recorded and while they are not. `work` runs [`LOOSE_TASKS`] of
/// them, and returns how many it counted.
fn loose_overhead(bench: &Bench, work: fn(&Executor) -> Result<u64>) -> Result<Vec<Measurement>> {
    let (executor, file) = (harness::executor(bench.workers())?, NamedTempFile::new()?);
    let sample = |repeats| Sample::sum(repeats, || work(&executor));
    let mut race = Race::new(bench, Goal::each(LOOSE_TASKS, LOOSE_TASKS));
    race.enter("taskloom", |repeats| {
        record(&executor, file.path(), || sample(repeats))
    });
    race.enter("unprofiled", sample);
    let mut measurements = race.run()?;
    let overhead = measurements[0].median() - measurements[1].median();
    measurements[0].figures = vec![("overhead_ns", overhead)];
    Ok(measurements)
}

fn scope(executor: &Executor) -> Result<u64> {
    let count = &AtomicU64::new(1);
    // Spawned by a task, the others are recorded on its worker.
    executor.scope(|scope| {
        scope.spawn(|scope| {
            (1..LOOSE_TASKS).for_each(|_| scope.spawn(|_| _ = count.fetch_add(1, Relaxed)));
        });
    });
    Ok(count.load(Relaxed))
}

fn pipeline(executor: &Executor) -> Result<u64> {
    const STAGES: u64 = 8;

    let mut pipeline = Pipeline::new(4, |token| {
        if token.number() == LOOSE_TASKS / STAGES {
            token.stop();
        }
    });
    for _ in 1..STAGES {
        pipeline.serial(|token| _ = black_box(token.number()));
    }
    executor.run_pipeline(&mut pipeline)?;
    Ok(pipeline.tokens() * STAGES)
}

/// The gate spreads the tasks over all workers.
fn large_profile(bench: &Bench) -> Result<NamedTempFile> {
    let (shape, file) = (Shape::wavefront(SIDE), NamedTempFile::new()?);
    let words = Words::new(shape.tasks(), Load::TINY);
    let (executor, mut graph) = (
        harness::executor(bench.workers())?,
        taskloom_graph(&shape, &words, Entry::Gated),
    );
    record(&executor, file.path(), || {
        Ok(executor.run_n(&mut graph, LARGE_PASSES)?)
    })?;
    Ok(file)
}

fn open(bench: &Bench, show: fn(Profile) -> String) -> Result<Vec<Measurement>> {
    let (file, mut peak) = (large_profile(bench)?, 0);
    let mut race = Race::new(bench, Goal::each(1, LARGE_TASKS + LARGE_PASSES as u64));
    race.enter("taskloom", |_| {
        let (sample, heap) = harness::count_heap(|| {
            let (start, profile) = (Instant::now(), Profile::open(file.path())?);
            let checksum = profile.tasks();
            black_box(show(profile));
            Ok(Sample {
                elapsed: start.elapsed(),
                checksum,
            })
        });
        peak = heap.peak;
        sample
    });
    let mut measurements = race.run_once()?;
    measurements[0].figures = vec![("peak_megabytes", peak as f64 / 1e6)];
    Ok(measurements)
}

/// Windows from the whole run down to a millionth of it; `new-search` changes the search each time.
fn zoom(bench: &Bench) -> Result<Vec<Measurement>> {
    const STEPS: u64 = 11;

    let profile = Profile::open(large_profile(bench)?.path())?;
    let wall = profile.wall_time().as_nanos() as u64;
    let viewer = &Viewer::new(profile);
    let mut slowest = [0.0f64; 2];
    let mut race = Race::new(bench, Goal::each(STEPS, STEPS));
    let searches = [("taskloom", ["", ""]), ("new-search", ["pla", "cond"])];
    for ((runtime, searches), slowest) in searches.into_iter().zip(&mut slowest) {
        let mut searches = searches.into_iter().cycle();
        let mut is_answered = move |step: u64| {
            let (reach, start) = ((wall / 2) >> (2 * step), Instant::now());
            let mut window = Window::new(wall / 2 - reach..wall / 2 + reach, 1920);
            window.search = searches.next().unwrap_or_default().to_owned();
            let answer = viewer.answer(&window);
            *slowest = slowest.max(start.elapsed().as_secs_f64() * 1e3);
            u64::from(answer.contains("\"utilisation\":["))
        };
        race.enter(runtime, move |repeats| {
            Sample::sum(repeats, || Ok((0..STEPS).map(&mut is_answered).sum()))
        });
    }
    let mut measurements = race.run()?;
    for (measurement, slowest) in measurements.iter_mut().zip(slowest) {
        measurement.figures = vec![("slowest_ms", slowest)];
    }
    Ok(measurements)
}
