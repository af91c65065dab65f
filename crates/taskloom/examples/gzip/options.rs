//! The command line.

use std::num::NonZero;
use std::path::PathBuf;

use flate2::Compression;
use lexopt::prelude::*;

pub(crate) const HELP: &str = "\
Compresses each FILE to FILE.gz on all cores, and keeps the original.

Usage: gzip [OPTIONS] FILE...

  -o, --output PATH   Write to PATH instead; for one FILE only
  -f, --force         Replace output files that exist
  -l, --level N       From 0 (store) to 9 (smallest) [default: 6]
      --workers N     The number of workers [default: one per usable CPU]
  -h, --help          Print this help";

#[derive(Default)]
pub(crate) struct Options {
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) output: Option<PathBuf>,
    pub(crate) force: bool,
    pub(crate) level: Compression,
    pub(crate) workers: Option<NonZero<usize>>,
    pub(crate) help: bool,
}

impl Options {
    pub(crate) fn parse(mut parser: lexopt::Parser) -> Result<Self, lexopt::Error> {
        let mut options = Self::default();
        while let Some(argument) = parser.next()? {
            match argument {
                Short('o') | Long("output") => options.output = Some(parser.value()?.into()),
                Short('f') | Long("force") => options.force = true,
                Short('l') | Long("level") => {
                    let value = parser.value()?.string()?;
                    let Ok(level @ 0..=9) = value.parse() else {
                        return Err(format!("--level takes 0 to 9, not {value:?}").into());
                    };
                    options.level = Compression::new(level);
                }
                Long("workers") => {
                    let value = parser.value()?.string()?;
                    let invalid = |_| format!("--workers takes a positive number, not {value:?}");
                    options.workers = Some(value.parse().map_err(invalid)?);
                }
                Short('h') | Long("help") => options.help = true,
                Value(file) => options.inputs.push(file.into()),
                _ => return Err(argument.unexpected()),
            }
        }
        match options.inputs.len() {
            0 if !options.help => Err("name a file to compress".into()),
            2.. if options.output.is_some() => Err("--output is for one file only".into()),
            _ => Ok(options),
        }
    }
}
