//! The `taskloom` command: argument parsing and terminal output.
//!
//! Each subcommand is a module with an `Args` type and a `run(args, out)`
//! function. It writes its results to `out`, never with `println!`, which
//! panics when the reader of a pipe has gone.

mod devices;
mod higgs;
mod profile;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Tools of the Taskloom task-graph runtime.
#[derive(Parser)]
#[command(name = "taskloom", version, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the OpenCL devices
    Devices(devices::Args),
    /// Simulate cosmic strings in the lattice Abelian Higgs model
    Higgs(higgs::Args),
    /// Analyse, convert or view a profile
    Profile(profile::Args),
}

fn run(command: Command, out: &mut dyn Write) -> anyhow::Result<()> {
    match command {
        Command::Devices(args) => devices::run(args, out),
        Command::Higgs(args) => higgs::run(args, out),
        Command::Profile(args) => profile::run(args, out),
    }
}

fn main() -> ExitCode {
    let command = Cli::parse().command;
    terminal::conclude(|out| run(command, out))
}
