//! The `taskloom` command: argument parsing and terminal output.
//!
//! Each subcommand is a module with an `Args` type and a `run(args, out)`
//! function. It writes its results to `out`, never with `println!`, which
//! panics when the reader of a pipe has gone.

mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Tools of the Taskloom task-graph runtime.
#[derive(Parser)]
#[command(name = "taskloom", version, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {}

fn run(command: Command, _out: &mut dyn Write) -> anyhow::Result<()> {
    match command {}
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    terminal::conclude(|out| command.map_or(Ok(()), |command| run(command, out)))
}
