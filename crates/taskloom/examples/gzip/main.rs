//! Compresses files to gzip on all cores, in bounded memory.
//!
//! ```text
//! cargo run --release --example gzip -- big.tar
//! ```
//!
//! The pipeline is in `compress.rs`; the other files handle options and files.

#![forbid(unsafe_code)]

mod compress;
mod files;
mod options;
#[cfg(test)]
mod tests;

use std::io::{self, Write};
use std::process::ExitCode;

use taskloom::{BoxError, Executor};

use crate::options::Options;

type Result<T> = std::result::Result<T, BoxError>;

fn main() -> ExitCode {
    match run(lexopt::Parser::from_env(), &mut io::stdout().lock()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(arguments: lexopt::Parser, out: &mut impl Write) -> Result<()> {
    let options = Options::parse(arguments).map_err(|error| format!("{error} (see --help)"))?;
    if options.help {
        return Ok(writeln!(out, "{}", options::HELP)?);
    }
    let executor = match options.workers {
        Some(workers) => Executor::builder().workers(workers.get()).build()?,
        None => Executor::new(),
    };
    for job in files::plan(&options)? {
        let sizes = job.run(&executor, &options)?;
        let (input, output) = (job.input.display(), job.output.display());
        let (read, written) = (sizes.read, sizes.written);
        writeln!(out, "{input} ({read} bytes) -> {output} ({written} bytes)")?;
    }
    Ok(())
}
