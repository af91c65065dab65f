//! The command line.

use std::num::NonZero;

use lexopt::prelude::*;

use crate::harness::{Format, Peer};

pub(crate) const HELP: &str = "\
Measures Taskloom beside oneTBB, OpenMP, rayon, chili and a serial loop. The
runtimes take turns, and the result of every sample is checked.

The C++ programs are compiled for the same level of x86-64 as this one: the
baseline (SSE2), unless it was built with, say, -Ctarget-cpu=x86-64-v3.

Usage: taskloom-bench [FILTER] [OPTIONS]

  FILTER               A family (rerun) or part of a workload's name (wavefront)
  --json               Print one JSON object a line instead of a table
  --list               List the workloads and their units
  --workers N          Workers for every runtime [default: one per usable CPU]
  --samples N          Samples of each runtime [default: 7 to 21, as time allows]
  --peer NAME=PROGRAM  Also measure a program that speaks the line protocol
                       described in src/harness/peer.rs; may be repeated
  -h, --help           Print this help

Each JSON object has:
  workload, runtime    What was measured, such as rerun/chain on tbb
  median_ns            The median over the samples of the nanoseconds spent on
                       ONE unit of work: one task for the graph workloads (not
                       the whole graph), one run for latency, one iteration for
                       control, and for idle the CPU time used in one second
  unit                 That unit, in words
  min_ns, max_ns, samples, workers
Some workloads add further figures, such as held_bytes_per_task.

In the table, a ratio is a runtime's median over Taskloom's: at 2.00 it takes
twice as long.

Environment:
  TASKLOOM_TEST_DATA   A folder with circuits/multiplier.aig and circuits/hyp.aig
                       from the EPFL combinational benchmark suite
  CXX                  The compiler for the C++ programs [default: c++]";

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) filter: String,
    pub(crate) format: Format,
    pub(crate) list: bool,
    pub(crate) workers: Option<NonZero<usize>>,
    pub(crate) samples: Option<NonZero<usize>>,
    pub(crate) peers: Vec<Peer>,
    pub(crate) help: bool,
}

impl Options {
    pub(crate) fn parse(mut parser: lexopt::Parser) -> Result<Self, lexopt::Error> {
        let mut options = Self::default();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("json") => options.format = Format::Json,
                Long("list") => options.list = true,
                Long("workers") => options.workers = Some(count(&mut parser, "--workers")?),
                Long("samples") => options.samples = Some(count(&mut parser, "--samples")?),
                Long("peer") => options.peers.push(parser.value()?.parse()?),
                Short('h') | Long("help") => options.help = true,
                Value(filter) if options.filter.is_empty() => options.filter = filter.string()?,
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(options)
    }
}

fn count(parser: &mut lexopt::Parser, option: &str) -> Result<NonZero<usize>, lexopt::Error> {
    let value = parser.value()?.string()?;
    value
        .parse()
        .map_err(|_| format!("{option} takes a positive number, not {value:?}").into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<Options, lexopt::Error> {
        Options::parse(lexopt::Parser::from_args(line.split(' ')))
    }

    #[test]
    fn takes_a_filter_and_options_in_any_order() {
        let options = parse("--json rerun --peer other=./a=b --workers 3").unwrap();
        assert_eq!(options.filter, "rerun");
        assert_eq!(options.format, Format::Json);
        assert_eq!(options.workers, NonZero::new(3));
        assert_eq!(
            options.peers,
            [Peer {
                name: "other".into(),
                program: "./a=b".into()
            }]
        );
    }

    #[test]
    fn refuses_bad_arguments() {
        for line in [
            "--workers 0",
            "--samples x",
            "--peer other",
            "--peer =x",
            "one two",
        ] {
            assert!(parse(line).is_err(), "{line}");
        }
    }
}
