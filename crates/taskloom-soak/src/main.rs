//! Runs seeded random graphs of every kind of task, and looks for hangs, leaks and wrong results.
//!
//! `model` makes a graph as plain data and works out what it must do, `subject` builds and runs the
//! real one, and `check` compares the two. A `case` does that for one seed, and a `batch` for many on
//! one executor.

mod batch;
mod case;
mod check;
mod footprint;
mod model;
mod options;
mod subject;
mod tally;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use batch::Batch;
use options::Options;
use tally::Tally;

const PROGRESS_EVERY: Duration = Duration::from_secs(10);

fn main() -> ExitCode {
    match Options::from_env() {
        Ok(options) => {
            soak(&options);
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}; see --help");
            ExitCode::from(2)
        }
    }
}

fn soak(options: &Options) {
    let (tally, start) = (Tally::default(), Instant::now());
    println!("soaking seeds {:?}", options.seeds());
    // What the standard library allocates once is no leak.
    Batch::new(0..0, options, &tally).run_watched();

    let mut last_report = start;
    for seeds in (0..options.repeat).flat_map(|_| batch::divide(options.seeds())) {
        let next = seeds.end;
        Batch::new(seeds, options, &tally).run();
        if last_report.elapsed() >= PROGRESS_EVERY {
            last_report = Instant::now();
            println!("before seed {next}: {tally}");
        }
    }
    let seconds = start.elapsed().as_secs_f64();
    println!("no hang, leak or wrong result in {seconds:.1} s: {tally}");
}
