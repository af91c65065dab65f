//! The `taskloom` command: argument parsing and terminal output.
//!
//! Each subcommand is a module with an `Args` type and a `run(args, out)`
//! function. It writes its results to `out`, never with `println!`, which
//! panics when the reader of a pipe has gone.

mod completions;
mod devices;
mod higgs;
mod keygen;
mod launch;
mod new_plugin;
mod profile;
mod query;
mod ranks;
mod runjson;
mod serve;
mod spread;
#[cfg(test)]
mod surface;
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
    /// Print a script that completes this command in a shell
    Completions(completions::Args),
    /// List the OpenCL devices
    Devices(devices::Args),
    /// Simulate cosmic strings in the lattice Abelian Higgs model
    Higgs(higgs::Args),
    /// Make a pair of keys for `serve` or one of its clients
    Keygen(keygen::Args),
    /// Run a pipeline of stream tasks
    Launch(launch::Args),
    /// Write a Rust project for a stream task of your own
    NewPlugin(new_plugin::Args),
    /// Analyse, convert or view a profile
    Profile(profile::Args),
    /// List the stream tasks and their properties
    Query(query::Args),
    /// Run a graph of stream tasks from a JSON file
    Runjson(runjson::Args),
    /// Run stream tasks for clients of `launch --address`
    Serve(serve::Args),
}

fn run(command: Command, out: &mut dyn Write) -> anyhow::Result<()> {
    match command {
        Command::Completions(args) => completions::run(args, out),
        Command::Devices(args) => devices::run(args, out),
        Command::Higgs(args) => higgs::run(args, out),
        Command::Keygen(args) => keygen::run(args, out),
        Command::Launch(args) => launch::run(args, out),
        Command::NewPlugin(args) => new_plugin::run(args, out),
        Command::Profile(args) => profile::run(args, out),
        Command::Query(args) => query::run(args, out),
        Command::Runjson(args) => runjson::run(args),
        Command::Serve(args) => serve::run(args, out),
    }
}

fn main() -> ExitCode {
    let command = Cli::parse_from(launch::arguments()).command;
    terminal::conclude(|out| ranks::supervise(|| run(command, out)))
}
