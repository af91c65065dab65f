//! Time steps of the Abelian Higgs model with its default constants, without output.
//!
//! Beside `taskloom` run the barrier schedule, one worker, and `memory-sweep`, which only reads and
//! rewrites the 40 bytes of each site. Its ratio is the share of the memory bandwidth that we reach.
//!
//! Peers get `setup higgs side=N steps=S`. A repeat sets the fields to [`start`] off the clock and
//! takes `S` steps. It adds to the checksum the number of positive values among `v` and `E`.

use std::hint::black_box;
use std::time::Duration;

use anyhow::Result;
use taskloom_higgs::{Format, InstructionSet, Schedule, Settings, Simulation, Site, Size};

use crate::harness::{self, Bench, Goal, Measurement, Race, Sample, Setup, Workload};

const UNIT: &str = "ns per site update";

pub(super) const WORKLOADS: &[Workload] = &[
    Workload {
        name: "higgs/64",
        unit: UNIT,
        run: |bench| measure(bench, 64, 100, 10),
    },
    Workload {
        name: "higgs/256",
        unit: UNIT,
        run: |bench| measure(bench, 256, 16, 1),
    },
];

/// The fields repeat after this many sites, so that a small lattice tells the right result.
const PERIOD: usize = 8;
const FIELD_BYTES: usize = 40;

/// `φ` and `A` are scattered over [−0.5, 0.5), and nothing moves yet.
fn start(position: [usize; 3]) -> Site {
    let [x, y, z] = position.map(|coordinate| coordinate % PERIOD);
    let site = ((x * PERIOD + y) * PERIOD + z) as u32;
    let [re, im, link @ ..] = [1, 2, 3, 4, 5].map(|field| {
        let hash = (5 * site + field).pow(2).wrapping_mul(0x9e37_79b9);
        (hash >> 8) as f32 / (1 << 24) as f32 - 0.5
    });
    Site {
        phi: [re, im],
        link,
        ..Site::default()
    }
}

/// Peers take fewer steps in a repeat, because theirs are far slower.
fn measure(bench: &Bench, side: usize, steps: u64, peer_steps: u64) -> Result<Vec<Measurement>> {
    let (workers, sites) = (bench.workers(), side.pow(3));
    let ours = goal(side, steps)?;
    let mut race = Race::new(bench, goal(side, peer_steps)?);
    for (runtime, workers, schedule) in [
        ("taskloom", workers, Schedule::Neighbours),
        ("taskloom-barrier", workers, Schedule::Barrier),
        ("taskloom-1-worker", 1, Schedule::Neighbours),
    ] {
        let mut settings = settings(side)?;
        settings.schedule = schedule;
        let executor = harness::executor(workers)?;
        let mut simulation = Simulation::builder(&settings).executor(&executor).build()?;
        race.enter_with_goal(runtime, ours.clone(), move |repeats| {
            sample(&mut simulation, steps, repeats)
        });
    }
    let setup = Setup::new("higgs", workers)
        .with("side", side as u64)
        .with("steps", peer_steps);
    race.enter_peers(&setup)?;

    let executor = harness::executor(workers)?;
    let mut words = vec![0u64; sites * FIELD_BYTES / size_of::<u64>()];
    let share = words.len().div_ceil(workers);
    let sweeps = Goal::each(sites as u64 * steps, steps);
    race.enter_with_goal("memory-sweep", sweeps, move |repeats| {
        let before = words[words.len() - 1];
        Sample::sum(1, || {
            executor.scope(|scope| {
                for part in words.chunks_mut(share) {
                    scope.spawn(move |_| (0..repeats * steps).for_each(|_| sweep(black_box(part))));
                }
            });
            Ok(words[words.len() - 1] - before)
        })
    });
    race.run()
}

/// Adds one to every word. A core keeps more reads in flight on several streams than on one.
fn sweep(words: &mut [u64]) {
    const STREAMS: usize = 8;
    let (lines, rest) = words.as_chunks_mut::<8>();
    let len = lines.len() / STREAMS;
    for index in 0..len {
        for stream in 0..STREAMS {
            lines[stream * len + index]
                .iter_mut()
                .for_each(|word| *word += 1);
        }
    }
    let rest = lines[STREAMS * len..]
        .as_flattened_mut()
        .iter_mut()
        .chain(rest);
    rest.for_each(|word| *word += 1);
}

fn settings(side: usize) -> Result<Settings> {
    let mut settings = Settings::default();
    settings.size = Some(Size::new([side; 3])?);
    settings.format = Format::None;
    settings.steps_per_frame = 1_000_000_000;
    Ok(settings)
}

fn goal(side: usize, steps: u64) -> Result<Goal> {
    let mut settings = settings(PERIOD)?;
    settings.simd = Some(InstructionSet::Portable);
    settings.workers = Some(1);
    let mut period = Simulation::builder(&settings).build()?;
    let checksum = sample(&mut period, steps, 1)?.checksum * (side / PERIOD).pow(3) as u64;
    Ok(Goal::each(side.pow(3) as u64 * steps, checksum))
}

fn sample(simulation: &mut Simulation<'_>, steps: u64, repeats: u64) -> Result<Sample> {
    let mut total = Sample {
        elapsed: Duration::ZERO,
        checksum: 0,
    };
    for _ in 0..repeats {
        simulation.set_sites(start);
        total.elapsed += Sample::sum(1, || Ok(simulation.advance(steps)?.step))?.elapsed;
        let positive = |values: &[f32]| values.iter().filter(|&&value| value > 0.0).count() as u64;
        let counts = simulation
            .sites()
            .map(|site| positive(&site.velocity) + positive(&site.electric));
        total.checksum += counts.sum::<u64>();
    }
    Ok(total)
}
