//! Consecutive seeds that share an executor, and the watch for hangs and leaks over them.

use std::fmt::Display;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::RecvTimeoutError;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::case;
use crate::footprint::Footprint;
use crate::options::Options;
use crate::subject::Venue;
use crate::tally::Tally;

/// A batch ends at a multiple of this, so a seed has the same setting wherever a soak starts.
const SIZE: u64 = 250;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Setting {
    pub(crate) workers: usize,
    /// Whether the thread that makes a blocking call may run tasks.
    pub(crate) admits_callers: bool,
    pub(crate) observed: bool,
    /// How many threads run graphs on the executor at once.
    clients: usize,
}

impl Setting {
    fn of(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed / SIZE);
        Self {
            workers: match rng.u8(..8) {
                0 | 1 => 1,
                2 | 3 => 2,
                4 | 5 => rng.usize(3..=8),
                6 => rng.usize(9..64),
                _ => 64,
            },
            admits_callers: rng.u8(..6) > 0,
            observed: rng.u8(..8) == 0,
            clients: rng.usize(1..=4),
        }
    }
}

/// Divides `seeds` into batches.
pub(crate) fn divide(mut seeds: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    std::iter::from_fn(move || {
        let start = seeds.start;
        seeds.start = start.saturating_add(SIZE - start % SIZE).min(seeds.end);
        (start < seeds.start).then_some(start..seeds.start)
    })
}

pub(crate) struct Batch<'a> {
    seeds: Range<u64>,
    setting: Setting,
    options: &'a Options,
    tally: &'a Tally,
    progress: Mutex<Progress>,
}

struct Progress {
    unstarted: Range<u64>,
    running: Vec<u64>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(seeds: Range<u64>, options: &'a Options, tally: &'a Tally) -> Self {
        let setting = Setting::of(seeds.start);
        let progress = Mutex::new(Progress {
            unstarted: seeds.clone(),
            running: Vec::with_capacity(setting.clients),
        });
        Self {
            seeds,
            setting,
            options,
            tally,
            progress,
        }
    }

    /// Runs the batch, and ends the process if anything is wrong.
    pub(crate) fn run(&self) {
        if self.options.verbose {
            println!("seeds {:?}: {:?}", self.seeds, self.setting);
        }
        let before = Footprint::now();
        self.run_watched();
        // A thread is listed, and has its thread-locals, for a moment after its work.
        let start = Instant::now();
        while let Some((bytes, threads)) = before.growth() {
            if start.elapsed() > self.options.patience {
                let what = format!("a leak of {bytes} bytes and {threads} threads");
                self.report(what, &[]);
            }
            thread::sleep(Duration::from_micros(200));
        }
    }

    /// This thread only watches, so that nothing of the executor's stays in its thread-locals.
    pub(crate) fn run_watched(&self) {
        let (alive, ended) = std::sync::mpsc::channel::<()>();
        thread::scope(|threads| {
            let host = threads.spawn(move || {
                let _alive = alive;
                self.blaming(&[], || self.host());
            });
            let mut graphs = self.tally.graphs();
            while ended.recv_timeout(self.options.patience) == Err(RecvTimeoutError::Timeout) {
                if std::mem::replace(&mut graphs, self.tally.graphs()) == graphs {
                    self.report("a hang", &self.progress.lock().unwrap().running);
                }
            }
            host.join().unwrap();
        });
    }

    fn host(&self) {
        let venue = Arc::new(Venue::open(self.setting));
        thread::scope(|threads| {
            for _ in 0..self.setting.clients {
                threads.spawn(|| self.serve_as_client(&venue));
            }
        });
        let venue = Arc::into_inner(venue).expect("a body outlives its graph");
        venue.close();
    }

    fn serve_as_client(&self, venue: &Arc<Venue>) {
        let describe = self.options.verbose && self.options.graphs == 1;
        let mut progress = self.progress.lock().unwrap();
        while let Some(seed) = progress.unstarted.next() {
            progress.running.push(seed);
            drop(progress);
            self.blaming(&[seed], || case::run(venue, seed, self.tally, describe));
            self.tally.add_graph();
            progress = self.progress.lock().unwrap();
            progress.running.retain(|&other| other != seed);
        }
    }

    /// The panic hook has already printed what a failed check says.
    fn blaming(&self, suspects: &[u64], checks: impl FnOnce()) {
        if catch_unwind(AssertUnwindSafe(checks)).is_err() {
            self.report("a failed check", suspects);
        }
    }

    fn report(&self, what: impl Display, suspects: &[u64]) -> ! {
        let Self { seeds, setting, .. } = self;
        let mut text = format!("error: {what} among seeds {seeds:?}, with {setting:?}\n");
        for seed in suspects {
            text += &format!("  to repeat seed {seed}: --seed {seed} --graphs 1 --repeat 1000\n");
        }
        let (first, graphs) = (seeds.start, seeds.end - seeds.start);
        eprintln!("{text}  to repeat them all: --seed {first} --graphs {graphs} --repeat 100");
        std::process::exit(1)
    }
}
