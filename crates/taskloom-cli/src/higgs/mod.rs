//! `taskloom higgs`: the Abelian Higgs simulation.

mod flags;
mod init;
mod meter;
mod run;
mod transport;
mod view;

use std::io::Write;

use clap::Subcommand;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write seeded random initial data
    Init(init::Args),
    /// Evolve the fields, and write frames, energies and checkpoints
    Run(Box<run::Args>),
    /// Draw a run's strings on a web page, or export them as meshes
    View(view::Args),
}

pub(crate) fn run(args: Args, out: &mut dyn Write) -> anyhow::Result<()> {
    if !matches!(args.command, Command::Run(_)) {
        crate::ranks::require_one("start this command without a launcher")?;
    }
    match args.command {
        Command::Init(args) => init::run(args, out),
        Command::Run(args) => run::run(*args, out),
        Command::View(args) => view::run(args, out),
    }
}
