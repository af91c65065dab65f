//! The command line.

use std::ops::Range;
use std::time::Duration;

use lexopt::prelude::*;

const HELP: &str = "\
Runs seeded random graphs on 1 to 64 workers, with failures, panics, cancellation and deadlines.
Exits with status 1 at the first hang, leak or wrong result, and says how to repeat it.

Usage: taskloom-soak [OPTIONS]

  --graphs N     How many graphs, each from the next seed [default: 10000]
  --seed N       The first seed [default: 1]
  --repeat N     Go through the seeds N times, since a seed does not fix the schedule [default: 1]
  --patience S   Seconds without progress that count as a hang [default: 30]
  --verbose      Print each batch of seeds as it starts; with one graph, also its model and runs
  --help         Print this";

pub(crate) struct Options {
    pub(crate) graphs: u64,
    seed: u64,
    pub(crate) repeat: u64,
    pub(crate) patience: Duration,
    pub(crate) verbose: bool,
}

impl Options {
    pub(crate) fn from_env() -> Result<Self, lexopt::Error> {
        let mut options = Self {
            graphs: 10_000,
            seed: 1,
            repeat: 1,
            patience: Duration::from_secs(30),
            verbose: false,
        };
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("graphs") => options.graphs = positive(&mut parser, "graphs")?,
                Long("seed") => options.seed = parser.value()?.parse()?,
                Long("repeat") => options.repeat = positive(&mut parser, "repeat")?,
                Long("patience") => {
                    options.patience = Duration::from_secs(positive(&mut parser, "patience")?);
                }
                Long("verbose") => options.verbose = true,
                Long("help") | Short('h') => {
                    println!("{HELP}");
                    std::process::exit(0);
                }
                _ => return Err(argument.unexpected()),
            }
        }
        match options.seed.checked_add(options.graphs) {
            Some(_) => Ok(options),
            None => Err("--seed plus --graphs must be below 2^64".into()),
        }
    }

    pub(crate) fn seeds(&self) -> Range<u64> {
        self.seed..self.seed + self.graphs
    }
}

fn positive(parser: &mut lexopt::Parser, option: &str) -> Result<u64, lexopt::Error> {
    match parser.value()?.parse()? {
        0 => Err(format!("--{option} must be at least 1").into()),
        number => Ok(number),
    }
}
