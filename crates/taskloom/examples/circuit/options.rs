//! The command line.

use std::num::NonZero;
use std::path::PathBuf;

use lexopt::prelude::*;

pub(crate) const HELP: &str = "\
Simulates a logic circuit with one task per gate.

Usage: circuit [FILE] [--input HEX]... [--workers N]

With neither FILE nor --input, multiplies random numbers on a generated 64-bit
multiplier, checks every product and prints the speed.

  FILE           A combinational circuit in binary (.aig) or ASCII (.aag) AIGER
                 [default: the generated multiplier]
  --input HEX    The inputs as one number: bit k drives input k [default: 0].
                 The outputs are printed the same way, on the last line.
                 Repeat it for a line each.
  --workers N    The number of workers [default: one per usable CPU]
  -h, --help     Print this help

A file may have up to 1 GiB, 2^22 inputs, 2^22 outputs and 2^26 gates.";

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) file: Option<PathBuf>,
    pub(crate) inputs: Vec<String>,
    pub(crate) workers: Option<NonZero<usize>>,
    pub(crate) help: bool,
}

impl Options {
    pub(crate) fn from_env() -> Result<Self, lexopt::Error> {
        let mut options = Self::default();
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Long("input") => options.inputs.push(parser.value()?.string()?),
                Long("workers") => {
                    let value = parser.value()?.string()?;
                    let invalid = |_| format!("--workers takes a positive number, not {value:?}");
                    options.workers = Some(value.parse().map_err(invalid)?);
                }
                Short('h') | Long("help") => options.help = true,
                Value(file) if options.file.is_none() => options.file = Some(file.into()),
                _ => return Err(argument.unexpected()),
            }
        }
        Ok(options)
    }
}
